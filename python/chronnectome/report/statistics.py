"""What every report says about its tests."""

import pandas as pd

from ..study.settings import StatisticsSettings
from .page import Section, Table

ALPHA = 0.05


def describe_outcome(tests: pd.DataFrame) -> str:
    made, found = tests.p.count(), (tests.p_corrected < ALPHA).sum()
    if not made:
        return "Nothing was compared: that takes two conditions or groups, with two subjects each."
    return f"{found} of {made} tests between conditions or groups have a corrected p below {ALPHA}."


def tests_section(tests: pd.DataFrame) -> Section:
    section = Section("Conditions and groups", [describe_outcome(tests)])
    shown = tests[tests.p_corrected < ALPHA].sort_values("p_corrected")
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
        "The tests that survive correction; statistics.csv has them all. The effect size runs "
        "from −1 to 1, and is positive if the first one named is higher."
    )
    if rows:
        alike = [name.title() for name in ("band", "method") if tests[name].nunique() == 1]
        section.parts.append(Table(pd.DataFrame(rows).drop(columns=alike), caption))
    return section


def describe_tests(settings: StatisticsSettings) -> str:
    how = "Benjamini-Hochberg" if settings.correction == "fdr" else "max-statistic permutation"
    family = "metric" if settings.family == "metric" else "metric, method, band and state"
    return (
        "A subject's recordings of one condition were averaged. Conditions were compared with the "
        "baseline by two-sided Wilcoxon signed-rank tests, and groups (or conditions with no "
        "subject in common) by Mann-Whitney tests, with rank-biserial effect sizes. P values were "
        f"corrected by the {how} method over all tests of one {family}."
    )
