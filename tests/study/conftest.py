import shutil

import pytest

import chronnectome as cn

TABLES = ("metrics.csv", "statistics.csv", "stability.csv", "transitions.csv")
OPTIONS = {"space": "sensors", "ica": "none", "span": "first", "seconds": 20, "bands": "alpha"}


class Lab:
    """Six of the demo's recordings in a folder of their own, with a cache of their own."""

    def __init__(self, folder, recordings):
        self.folder, self.table, self.cache = folder, folder / "study.csv", folder / "cache"
        lines = (recordings / "study.csv").read_text().splitlines()[:7]
        self.table.write_text("\n".join(lines))
        for line in lines[1:]:
            shutil.copy(recordings / line.split(",")[0], folder)

    def run(self, out="out", **options):
        return cn.run_study(
            "metastates", self.table, self.folder / out, **OPTIONS | {"cache": self.cache} | options
        )

    def command(self, out="out"):
        flags = [text for name, value in OPTIONS.items() for text in (f"--{name}", str(value))]
        return [
            "metastates",
            str(self.table),
            "--out",
            str(self.folder / out),
            "--cache",
            str(self.cache),
            *flags,
        ]

    def tables(self, out="out"):
        return {name: (self.folder / out / name).read_text() for name in TABLES}


@pytest.fixture
def lab(demo, tmp_path):
    return Lab(tmp_path, demo[0] / "recordings")


@pytest.fixture(scope="session")
def undisturbed(demo, tmp_path_factory):
    """The tables of a run on one thread."""
    lab = Lab(tmp_path_factory.mktemp("undisturbed"), demo[0] / "recordings")
    lab.run(threads=1)
    return lab.tables()
