import os
from pathlib import Path

import matplotlib
import mne
import numpy as np
import pytest

matplotlib.use("agg")
mne.set_log_level("warning")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CHRONNECTOME_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and reference outputs, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        reason = "the real recordings are not in ../shared"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def reference(shared):
    return dict(np.load(shared / "reference" / "matlab_outputs.npz"))


@pytest.fixture(scope="session")
def demo(tmp_path_factory, private_cache):
    """The demo's folder, and the result of its command."""
    from commands import run

    out = tmp_path_factory.mktemp("demo")
    return out, run("demo", "--out", out)
