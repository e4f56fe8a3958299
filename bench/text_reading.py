"""Reading a text export of 10 minutes and 64 channels, beside `pandas.read_csv`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import chronnectome as cn
from harness import SFREQ, check, finish, timed

with TemporaryDirectory() as folder:
    path = Path(folder) / "export.csv"
    values = np.random.default_rng(0).normal(0, 20, (600 * SFREQ, 64))
    np.savetxt(path, values, "%.3f", ",", header=",".join(f"E{i}" for i in range(64)), comments="")
    ours, raw = timed(lambda: cn.read_recording(path, SFREQ), 5)
    theirs, table = timed(lambda: pd.read_csv(path), 5)
np.testing.assert_allclose(raw.get_data().T * 1e6, table)
figure = f"{ours:.2f} s, pandas {theirs:.2f} s, {ours / theirs:.2f} times as long"
check("text export", figure, ours < 1.5 * theirs)
finish()
