"""The output folder."""

import json
import platform
from dataclasses import dataclass
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import tomli_w

from .. import __version__
from ..errors import ChronnectomeError
from ..io.files import writing
from ..runtime import available_threads, cpu_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIBRARIES = ("numpy", "scipy", "mne", "scikit-learn", "python-picard", "mne-icalabel")


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    def check_writable(self, inputs: list[Path], names: list[str]) -> None:
        """Fail before the work, not after it; and never write one of `names` over an input."""
        for path in inputs:
            if path.resolve() in [(self.path / name).resolve() for name in names]:
                raise ChronnectomeError(f"The results would replace {path}. Choose another --out.")
        with writing(self.path / ".chronnectome") as temporary:
            temporary.touch()
        (self.path / ".chronnectome").unlink()

    def write(self, name: str, content: str | bytes) -> None:
        with writing(self.path / name) as temporary:
            temporary.write_bytes(content.encode() if isinstance(content, str) else content)

    def table(self, name: str, table: pd.DataFrame) -> None:
        safe = table.rename(columns=_inert)
        for column in safe.select_dtypes(exclude=["number", "bool"]):
            safe[column] = safe[column].map(_inert)
        self.write(name, safe.to_csv(index=False, lineterminator="\n"))

    def figure(self, name: str, figure: "Figure") -> bytes:
        """Save a figure as PNG and SVG, and return the PNG."""
        images = {kind: BytesIO() for kind in ("png", "svg")}
        for kind, image in images.items():
            figure.savefig(image, format=kind, dpi=130)
            # The first drawing has settled the layout, which is half the cost.
            figure.set_layout_engine("none")
            self.write(f"figures/{name}.{kind}", image.getvalue())
        return images["png"].getvalue()

    def record_run(self, settings: dict[str, Any], checksums: dict[str, str]) -> None:
        self.write("settings.toml", tomli_w.dumps(settings))
        versions = {"chronnectome": __version__, "python": platform.python_version()}
        provenance = {
            "versions": versions | {name: version(name) for name in _LIBRARIES},
            "seed": settings["seed"],
            "cpu_path": cpu_path(),
            "threads": available_threads(),
            "sha256": checksums,
        }
        self.write("provenance.json", json.dumps(provenance, indent=2))


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
