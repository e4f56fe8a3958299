"""How many of the 68 regions are found when each is active alone."""

import sys
from pathlib import Path

import mne

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from localisation import TEN_TWENTY, cap, regions_found

mne.set_log_level("error")
for names in (TEN_TWENTY, mne.channels.make_standard_montage("biosemi64").ch_names):
    exact, near = regions_found(cap(names))
    print(f"{len(names)} electrodes: {exact} in the region, {near} in it or a neighbour")
