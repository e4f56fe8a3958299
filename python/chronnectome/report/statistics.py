"""What every report says about its tests."""

import pandas as pd

from ..study.settings import StatisticsSettings
from .page import Section, Table

ALPHA = 0.05
_MOST_ROWS = 500


def describe_outcome(tests: pd.DataFrame) -> str:
    made, found = tests.p.count(), (tests.p_corrected < ALPHA).sum()
    if not made:
        return "Nothing was compared: that takes two conditions or groups, with two subjects each."
    return f"{found} of {made} tests between conditions or groups have a corrected p below {ALPHA}."


def tests_section(tests: pd.DataFrame, *caveats: str) -> Section:
    section = Section("Conditions and groups", [describe_outcome(tests), *caveats])
    made = tests[tests.p.notna()]
    if len(found := made[made.p_corrected < ALPHA].sort_values("p_corrected")):
        section.parts.append(_table(found, tests, "The tests that survive correction"))
    if 0 < len(made) <= _MOST_ROWS:
        section.parts.append(Section("Every test", [_table(made, tests, "All tests")]))
    return section


def _table(shown: pd.DataFrame, tests: pd.DataFrame, title: str) -> Table:
    rows = [
        {
            "Band": t.band,
            "Method": t.method,
            "Metric": t.metric,
            "State": "" if pd.isna(t.state) else str(t.state),
            "Comparison": f"{t.b} against {t.a}" + (f", in {t.within}" if t.within else ""),
            "Medians": f"{t.median_b:.3g} against {t.median_a:.3g}",
            "n": str(t.n),
            "Effect size": f"{t.effect_size:+.2f}",
            "Corrected p": f"{t.p_corrected:.2g}",
        }
        for t in shown.itertuples()
    ]
    caption = (
        f"{title}; statistics.csv has the details. The effect size runs from −1 to 1, and is "
        "positive if the first one named is higher."
    )
    alike = [name.title() for name in ("band", "method") if tests[name].nunique() == 1]
    return Table(pd.DataFrame(rows).drop(columns=alike), caption)


def describe_tests(settings: StatisticsSettings) -> str:
    how = "Benjamini-Hochberg" if settings.correction == "fdr" else "max-statistic permutation"
    family = "metric" if settings.family == "metric" else "metric, method, band and state"
    return (
        "A subject's recordings of one condition were averaged. Conditions were compared with the "
        "baseline by two-sided Wilcoxon signed-rank tests, and groups (or conditions with no "
        "subject in common) by Mann-Whitney tests, with rank-biserial effect sizes. P values were "
        f"corrected by the {how} method over all tests of one {family}."
    )
