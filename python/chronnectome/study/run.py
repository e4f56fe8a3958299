"""What the run of every analysis holds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from ..stats import compare
from .recordings import Recording
from .settings import StudySettings


@dataclass(frozen=True)
class Run:
    """`notes` holds the warnings about the whole study. `complete` is False if a part failed."""

    settings: StudySettings
    recordings: list[Recording]
    notes: list[str]
    complete: bool = field(default=True, kw_only=True)

    @property
    def usable(self) -> list[Recording]:
        return [recording for recording in self.recordings if not recording.failure]


@dataclass(frozen=True)
class ComparedRun(Run):
    """A run whose conditions are compared with `baseline`."""

    baseline: str

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """The rows of `metrics.csv`."""
        raise NotImplementedError

    @cached_property
    def statistics(self) -> pd.DataFrame:
        chosen = self.settings.statistics
        return compare(
            self.metrics, self.baseline, chosen.family, chosen.correction, self.settings.seed
        )


def tidy(
    recordings: list[Recording], tables: Iterable[pd.DataFrame], keys: dict[str, str]
) -> pd.DataFrame:
    """Each recording's table under its identity and `keys`, all in one."""
    labelled = [r.label(table, keys) for r, table in zip(recordings, tables, strict=True)]
    return pd.concat(labelled, ignore_index=True)
