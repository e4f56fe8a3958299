"""The settings of a run, grouped as `settings.toml` groups them."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

from ..checks import one_of, positive_number, whole_number
from ..connectivity import PLV_BANDS
from ..errors import ChronnectomeError
from ..io.files import file_digest
from ..preprocessing.settings import CleaningSettings
from ..stats import CORRECTIONS, FAMILIES


@dataclass(frozen=True)
class ReadingSettings:
    """What a file may not say of itself; see `read_recording`."""

    sfreq: float | None = None
    montage: str | None = None
    unit: str | None = None
    intracranial: bool = False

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
    """What every analysis shares. `components`, `forward` and `labels` name the user's files.

    `scheduler` is a Dask address or client. The cache is trimmed to `cache_size` GB after a run.
    """

    space: str = "sources"
    seed: int = 0
    threads: int | None = None
    scheduler: Any = None
    cache: str | None = None
    cache_size: float = 20.0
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
        whole_number(self.seed, "seed", 0, 2**32 - 1)
        if self.threads is not None:
            whole_number(self.threads, "threads", 1, 1024)
        if self.cache_size != 0:
            positive_number(self.cache_size, "Unless it is 0, cache_size")
        if not isinstance(self.scheduler, str | None) and not hasattr(self.scheduler, "submit"):
            raise ChronnectomeError("scheduler must be a Dask scheduler's address, or a Client.")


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


@dataclass(frozen=True)
class BrainStateSettings:
    """`states` is a number, or a range such as "2-8". The fibres' files and the two settings after
    them go to `hsmm.anatomical_mask`, and the rest to `BrainStates`."""

    states: int | str = 5
    emission: str = "full"
    duration: str = "lognormal"
    band: str = "4-30"
    rate: float | None = None
    n_components: int = 40
    max_duration: int = 200
    order: int = 3
    n_init: int = 10
    max_samples: int = 500_000
    fibre_counts: tuple[str, ...] = ()
    fibre_lengths: tuple[str, ...] = ()
    link_share: float = 0.35
    widen_lags: int = 0
    surrogates: int = 0
    amplitude_adjusted: bool = False

    def __post_init__(self) -> None:
        whole_number(self.surrogates, "surrogates", 0)
        if bool(self.fibre_counts) != bool(self.fibre_lengths):
            raise ChronnectomeError("--fibre-counts and --fibre-lengths go together. Give both.")
        if self.fibre_counts and self.emission != "autoregressive":
            raise ChronnectomeError("A connectome is for --emission autoregressive. Add that.")


@dataclass(frozen=True)
class SeizureSettings:
    """`contacts` are those of interest, unless the table names a patient's own. `refits` goes to
    `seizure.evaluate`, and the settings after it to `SeizureRisk`."""

    bands: tuple[str, ...] = tuple(PLV_BANDS)
    methods: tuple[str, ...] = ("diffusion",)
    protocols: tuple[str, ...] = ("days", "forecast")
    contacts: tuple[str, ...] = ()
    segment_seconds: float = 20.0
    refits: int = 0
    mean_degree: float = 3.0
    n_dimensions: int = 2
    order_by: str = "magnitude"
    n_references: int = 21
    n_permutations: int = 80
    n_nodes: int = 3
    decisive: bool = False
    decisive_limits: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not self.methods or not self.protocols:
            raise ChronnectomeError("Give at least one method and one protocol.")
        whole_number(self.refits, "refits", 0)
        positive_number(self.segment_seconds, "segment_seconds")

    def of_model(self) -> dict[str, Any]:
        same = ("mean_degree", "n_dimensions", "n_references", "n_permutations", "n_nodes")
        own = {"order": self.order_by, "decisive": self.decisive_limits or self.decisive}
        return {name: getattr(self, name) for name in same} | own


ANALYSES = {
    "seizure": SeizureSettings,
    "metastates": MetaStateSettings,
    "metabands": MetaBandSettings,
    "brainstates": BrainStateSettings,
}
# Where a command departs from the defaults of `StudySettings`.
DEFAULTS = dict.fromkeys(["preprocess", "metabands", "brainstates"], StudySettings("sensors"))
DEFAULTS["seizure"] = StudySettings(
    "sensors",
    reading=ReadingSettings(intracranial=True),
    cleaning=CleaningSettings(
        highpass=0.0,
        lowpass=0.0,
        bad_channels="keep",
        reference="keep",
        ica="none",
        span="all",
        mark_artefacts=False,
    ),
)
# The settings that name the user's files. A montage may also be one of MNE's, by name.
FILES = ("components", "forward", "labels", "montage", "model", "fibre_counts", "fibre_lengths")


def as_table(settings: Any) -> dict[str, Any]:
    """Settings for TOML. Those that are unset, or only say where the work is done, are left out."""
    values = {f.name: getattr(settings, f.name) for f in fields(settings)}
    return {
        name: as_table(value) if is_dataclass(value) else value
        for name, value in values.items()
        if value is not None and name not in ("scheduler", "cache", "cache_size")
    }


def input_digests(settings: Any, names: Collection[str] = FILES) -> dict[str, str]:
    """The SHA-256 of each file that the settings name, and of each in a folder that they name."""
    digests: dict[str, str] = {}
    for name, value in vars(settings).items() if is_dataclass(settings) else ():
        digests |= input_digests(value, names)
        for path in (
            map(Path, value if isinstance(value, tuple) else [value])
            if value and name in names
            else ()
        ):
            files = sorted(path.iterdir()) if path.is_dir() else [path]
            digests |= {str(file): file_digest(file) for file in files if file.is_file()}
    return digests
