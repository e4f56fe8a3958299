"""The settings of a run, grouped as `settings.toml` groups them."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ..checks import one_of, positive_number, whole_number
from ..errors import ChronnectomeError
from ..preprocessing.settings import CleaningSettings
from ..stats import CORRECTIONS, FAMILIES


@dataclass(frozen=True)
class ReadingSettings:
    """What a file may not say of itself; see `read_recording`."""

    sfreq: float | None = None
    montage: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None:
            positive_number(self.sfreq, "sfreq")


@dataclass(frozen=True)
class StatisticsSettings:
    """See `stats.compare`."""

    baseline: str | None = None
    family: str = "metric"
    correction: str = "fdr"

    def __post_init__(self) -> None:
        one_of(self.family, "family", FAMILIES)
        one_of(self.correction, "correction", CORRECTIONS)


@dataclass(frozen=True)
class StudySettings:
    """What every analysis shares. `components`, `forward` and `labels` name the user's files."""

    space: str = "sources"
    seed: int = 0
    threads: int | None = None
    components: str | None = None
    forward: str | None = None
    labels: str | None = None
    reading: ReadingSettings = field(default_factory=ReadingSettings)
    cleaning: CleaningSettings = field(default_factory=CleaningSettings)
    statistics: StatisticsSettings = field(default_factory=StatisticsSettings)

    def __post_init__(self) -> None:
        one_of(self.space, "space", ("sources", "sensors"))
        if (self.forward is None) != (self.labels is None):
            raise ChronnectomeError("--forward and --labels go together. Give both or neither.")
        whole_number(self.seed, "seed", 0)


@dataclass(frozen=True)
class MetaStateSettings:
    """The bands, detectors and checks. Files of saved states in `model` replace the fit."""

    bands: tuple[str, ...] = ("delta", "theta", "alpha", "beta1", "beta2")
    methods: tuple[str, ...] = ("louvain",)
    n_runs: int = 100
    n_clusters: int | str = 3
    max_windows: int = 16384
    splits: int = 10
    surrogates: int = 0
    amplitude_adjusted: bool = False
    model: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.bands or not self.methods:
            raise ChronnectomeError("Give at least one band and one method.")
        whole_number(self.splits, "splits", 0)
        if whole_number(self.surrogates, "surrogates", 0) and self.model:
            raise ChronnectomeError(
                "--surrogates fits new states, and --model does not. Give one or the other."
            )


@dataclass(frozen=True)
class MetaBandSettings:
    """`separate_states` measures each recording against its own condition's states, which is
    biased. `splits` is for the stability, and the rest goes to `MetaBands`."""

    method: str = "louvain"
    n_runs: int = 250
    n_clusters: int | str = 3
    frequency_range: tuple[float, float] = (1.0, 70.0)
    epoch_seconds: float = 5.0
    overlap: float = 0.0
    log: bool = False
    absolute: bool = False
    separate_states: bool = False
    splits: int = 10

    def __post_init__(self) -> None:
        whole_number(self.splits, "splits", 0)

    def of_model(self) -> dict[str, Any]:
        return {k: v for k, v in asdict(self).items() if k not in ("separate_states", "splits")}


ANALYSES = {"metastates": MetaStateSettings, "metabands": MetaBandSettings}
# Where a command departs from the defaults of `StudySettings`.
DEFAULTS = dict.fromkeys(["preprocess", "metabands"], StudySettings("sensors"))


def as_table(settings: Any) -> dict[str, Any]:
    """Settings for TOML, which has no null: one that is unset is left out."""
    return asdict(settings, dict_factory=lambda items: {k: v for k, v in items if v is not None})
