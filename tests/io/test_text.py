import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from chronnectome import ChronnectomeError, ChronnectomeWarning, read_recording

NAMES = ["Fp1", "Cz", "Pz", "O1"]
MICROVOLTS = np.random.default_rng(0).normal(0, 20, (600, 4)).round(3)
TIME = np.arange(600) / 256


def table(time=None, name="time", columns=NAMES, scale=1):
    frame = pd.DataFrame(MICROVOLTS * scale, columns=columns)
    if time is not None:
        frame.insert(0, name, time)
    return frame


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "eeg.txt").write_bytes(text.encode(encoding))
    return read_recording(tmp_path / "eeg.txt", **options)


def check(raw, names=NAMES):
    assert (raw.ch_names, raw.info["sfreq"]) == (names, 256)
    assert_allclose(raw.get_data().T * 1e6, MICROVOLTS, atol=1e-9)


@pytest.mark.parametrize(("sep", "decimal"), [",.", "\t.", "\t,", ";.", ";,", " .", " ,", ",,"])
@pytest.mark.parametrize("in_rows", [False, True])
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("title", ["", "Export 2 of 3, ward 7\r\n\r\n"])
def test_every_layout_gives_the_same_recording(
    tmp_path, sep, decimal, in_rows, named, timed, title
):
    frame = table(TIME if timed else None)
    frame, header, index = (frame.T, False, named) if in_rows else (frame, named, False)
    text = frame.to_csv(sep=sep, decimal=decimal, header=header, index=index, lineterminator="\r\n")
    check(read(tmp_path, title + text + "\r\n", sfreq=256), NAMES if named else list("1234"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_encoding_gives_the_same_recording(tmp_path, encoding):
    frame = table(TIME, columns=[f"EEG {name}-Ref (µV)" for name in NAMES])
    check(read(tmp_path, frame.to_csv(index=False), encoding))


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("Time (s)", TIME.round(3) + 100),
        ("time_ms", TIME * 1000),
        ("Time", (TIME * 1000).round()),
        ("Clock", [f"23:59:{58 + t:07.4f}" if t < 2 else f"00:00:{t - 2:07.4f}" for t in TIME]),
    ],
)
def test_the_rate_comes_from_the_time_column(tmp_path, name, time):
    check(read(tmp_path, table(time, name).to_csv()))


def test_the_time_column_may_stand_anywhere(tmp_path):
    check(read(tmp_path, table().assign(time=TIME).to_csv(index=False) + "# end\n"))


def test_numpy_savetxt_with_its_commented_header(tmp_path):
    np.savetxt(tmp_path / "x.txt", MICROVOLTS, header="Exported by a script\n" + " ".join(NAMES))
    check(read_recording(tmp_path / "x.txt", 256))


def test_stated_units_are_honoured(tmp_path):
    text = table(TIME, scale=1e-3).to_csv(index=False)
    check(read(tmp_path, "Units: mV\n" + text))
    check(read(tmp_path, text.replace("O1\n", "O1\ns,mV,mV,mV,mV\n")))
    check(read(tmp_path, text, unit="mV"))
    with pytest.warns(ChronnectomeWarning, match="multiplied by 1e"):
        check(read(tmp_path, table(TIME, scale=1e-6).to_csv(index=False)))


def test_channel_numbers_and_remarks_are_not_samples(tmp_path):
    check(read(tmp_path, table(columns=list("1234")).to_csv(index=False), sfreq=256), list("1234"))
    remarks = ["eyes open" if i == 300 else "" for i in range(600)]
    check(read(tmp_path, table(TIME).assign(note=remarks).to_csv(index=False)))


def test_a_jump_in_time_is_a_gap(tmp_path):
    with pytest.warns(ChronnectomeWarning, match="gaps"):
        raw = read(tmp_path, table(TIME + 2 * (TIME >= 1)).to_csv(index=False))
    assert [(a["onset"], a["duration"]) for a in raw.annotations] == [(1, 2)]
    assert_allclose(raw.get_data()[:, 768:].T * 1e6, MICROVOLTS[256:])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1,2", "line 302 has 2"),
        ("1,2,3,4,5", "line 302 has 5"),
        ("1,x,3,4", "'x'"),
        ("#REF!,2,3,4", "#REF!"),
        ("1,2,3,4", "--sfreq"),
    ],
)
def test_what_cannot_be_read_names_the_file_and_cause(tmp_path, line, cause):
    lines = table().to_csv(index=False).splitlines()
    with pytest.raises(ChronnectomeError, match=f"eeg.txt.*{cause}"):
        read(tmp_path, "\n".join([*lines[:301], line, *lines[301:]]))
