"""Whole runs from files to report: a rerun beside the first run, and 320 recordings beside 32."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import numpy as np
import pandas as pd
import psutil

from harness import EEGMAT, check, compare, finish, note


def command(*arguments: object) -> tuple[float, float]:
    """Its seconds, and the peak GiB of it and its workers together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "chronnectome", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(True)]))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"chronnectome {arguments[0]} ended with status {process.returncode}.")
    return time.perf_counter() - start, peak / 2**30


def reruns(folder: Path) -> None:
    for analysis in ("metastates", "metabands", "brainstates"):
        arguments = (
            analysis,
            EEGMAT / "study.csv",
            "--out",
            folder / analysis,
            "--cache",
            folder / f"{analysis}-cache",
        )
        (first, peak), (again, _) = command(*arguments), command(*arguments)
        note(f"{analysis} with its defaults", f"{first:.0f} s, {peak:.1f} GiB")
        compare("Its unchanged rerun", again, "the first run", first, 10)


def copies(folder: Path, times: int) -> Path:
    """Each copy has a noise of its own, so that the cache cannot know it."""
    table, rng, rows = pd.read_csv(EEGMAT / "study.csv"), np.random.default_rng(0), []
    for copy in range(times):
        for row in table.to_dict("records"):
            edf = edfio.read_edf(EEGMAT / row["file"])
            edf.signals[0].update_data(edf.signals[0].data * (1 + 0.01 * rng.random()))
            rows.append(
                row | {"file": f"{copy}-{row['file']}", "subject": f"{copy}-{row['subject']}"}
            )
            edf.write(folder / rows[-1]["file"])
    pd.DataFrame(rows).to_csv(path := folder / f"study-{len(rows)}.csv", index=False)
    return path


def growth(folder: Path) -> None:
    options = "--bands", "alpha", "--ica", "none", "--max-windows", 8192
    (few, low), (many, high) = (
        command(
            "metastates",
            copies(folder, n),
            "--out",
            folder / f"out-{n}",
            "--cache",
            folder / f"cache-{n}",
            *options,
        )
        for n in (1, 10)
    )
    figure = f"{many:.0f} s against {few:.0f} s, {many / few:.1f} times; "
    figure += f"{high:.1f} GiB against {low:.1f}"
    check("320 recordings against 32", figure, many <= 11 * few and high <= 4)
    note("Its report", f"{(folder / 'out-10' / 'report.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        reruns(Path(temporary))
        growth(Path(temporary))
    finish()
