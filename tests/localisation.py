"""How well the regions' operator finds one active region."""

import mne
import numpy as np

from chronnectome.sources import region_operator
from chronnectome.sources.cortex import template_cortex
from chronnectome.sources.head import template_forward

TEN_TWENTY = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]


def cap(names, montage="colin27_1005"):
    return mne.create_info(names, 250, "eeg").set_montage(montage)


def forward_of(info):
    return template_forward(info.ch_names, np.array([ch["loc"][:3] for ch in info["chs"]]))


def regions_found(info):
    """How many regions come out strongest in themselves, and in themselves or a neighbour."""
    cortex, gain = template_cortex(), forward_of(info)["sol"]["data"]
    region = cortex.region[cortex.region >= 0]
    maps = np.array([gain[:, region == r] @ cortex.flips(r) for r in range(68)])
    strongest = abs(maps @ region_operator(info)[0].T).argmax(axis=1)
    touching = np.zeros((69, 69), bool)
    corners = cortex.region[cortex.triangles]
    touching[corners[:, :, None], corners[:, None, :]] = True
    return np.sum(strongest == np.arange(68)), touching[np.arange(68), strongest].sum()
