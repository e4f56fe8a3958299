import mne
import mne_bids
import numpy as np
import openpyxl
import pytest

from chronnectome import ChronnectomeError, read_study
from chronnectome.io import read_entry


def check(study, folder):
    assert [(e.recording, e.subject, e.start) for e in study] == [
        ("a", "007", 1.5),
        ("a-2", "NA", None),
    ]
    assert study[0].file == folder / "a.edf"
    assert study.table.Site.tolist() == ["Köln", ""]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("sep", "start"), [(",", "1.5"), (";", "1,5"), ("\t", "1.5")])
def test_tables_however_they_were_saved(tmp_path, encoding, sep, start):
    text = "My study\r\n\r\nFile| Subject|start|Site\r\n"
    text += f"a.edf|007|{start}|Köln\r\n|||\r\na.edf|NA||\r\n"
    (tmp_path / "study.csv").write_bytes(text.replace("|", sep).encode(encoding))
    check(read_study(tmp_path / "study.csv"), tmp_path)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("file", "subject", "start", "Site"), ("a.edf", 7, 1.5, "Köln"), ("a.edf", "NA")]:
        book.active.append(row)
    book.active["B2"].number_format = "000"
    book.save(tmp_path / "study.xlsx")
    check(read_study(tmp_path / "study.xlsx"), tmp_path)


@pytest.mark.parametrize(
    ("row", "cause"),
    [("a.edf;1;2", "no column name"), ("a.edf;1,000", "'1,000'"), (";1", "no file")],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    (tmp_path / "study.csv").write_text(f"file;start\n{row}\n")
    with pytest.raises(ChronnectomeError, match=f"study.csv, line 2.*{cause}"):
        read_study(tmp_path / "study.csv")


def test_a_point_among_decimal_commas_is_refused(tmp_path):
    (tmp_path / "study.csv").write_text("file;start;stop\na.edf;1,5;1.200\n")
    with pytest.raises(ChronnectomeError, match="1.200 is unclear"):
        read_study(tmp_path / "study.csv")


def test_a_folder_lists_each_recording_once(tmp_path):
    for name in ["b.vhdr", "b.eeg", "b.vmrk", "A.EDF", "._A.EDF", "notes.pdf"]:
        (tmp_path / name).touch()
    assert [entry.file.name for entry in read_study(tmp_path)] == ["A.EDF", "b.vhdr"]


def test_a_bids_root_with_its_sidecars(tmp_path):
    info = mne.create_info(["Fp1", "Cz", "O1", "X1"], 100, ["eeg", "eeg", "eeg", "ecg"])
    raw = mne.io.RawArray(np.random.default_rng(0).normal(0, 1e-5, (4, 500)), info)
    raw.set_annotations(mne.Annotations(1, 2, "closed")).info["bads"] = ["O1"]
    for task in ("rest", "sums"):
        path = mne_bids.BIDSPath("007", task=task, root=tmp_path, datatype="eeg")
        mne_bids.write_raw_bids(
            raw, path, allow_preload=True, format="BrainVision", verbose="error"
        )
    study = read_study(tmp_path)
    assert [(e.subject, e.condition) for e in study] == [("007", "rest"), ("007", "sums")]
    read = read_entry(study[0])
    assert (read.info["bads"], read.get_channel_types()[3]) == (["O1"], "ecg")
    assert [(a["onset"], a["description"]) for a in read.annotations] == [(1, "closed")]
