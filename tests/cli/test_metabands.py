import pandas as pd
import pytest

import chronnectome as cn
from commands import PLAIN, run


def test_the_demo_finds_the_band_that_widens(demo):
    out = demo[0] / "metabands"
    bands = pd.read_csv(out / "bands.csv")
    assert ",".join(bands) == "condition,frequency,state"
    states = bands.pivot(index="frequency", columns="condition", values="state")
    assert (states.loc[50] == -1).all()
    assert (states.loc[34] == states.loc[20])[["rest", "task"]].tolist() == [False, True]
    tests = pd.read_csv(out / "statistics.csv").set_index(["metric", "band", "state"]).sort_index()
    assert tests.effect_size["occupancy", "gamma", states["all"][20]] == 1
    assert (cn.load(out / "models" / "metabands.nc").labels_ == states["all"]).all()
    assert "biased" not in (out / "report.html").read_text("utf-8")


def test_separate_states_are_labelled_as_biased_and_a_short_file_fails_alone(demo, tmp_path):
    folder = demo[0] / "metabands" / "recordings"
    rows = ["S1_rest.edf,1,all,", "S1_task.edf,1,../b,", "S2_rest.edf,2,all,12"]
    (tmp_path / "in.csv").write_text(
        "file,subject,condition,stop\n" + "\n".join(f"{folder}/{r}" for r in rows)
    )
    out = tmp_path / "out"
    result = run("metabands", tmp_path / "in.csv", "--out", out, "--separate-states", *PLAIN)
    assert (result.exit_code, "needs at least 15 s" in result.output) == (1, True), result.output
    assert set(pd.read_csv(out / "bands.csv").condition) == {"all", "all (condition)", "../b"}
    assert len(list((out / "models").iterdir())) == 3
    assert "These tests are biased" in (out / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--frequency-range", "40-8"], "(low, high)"), (["--overlap", "1"], "at most 0.95")],
)
def test_bad_settings_stop_the_run_before_any_work(tmp_path, options, cause):
    result = run("metabands", tmp_path / "absent.edf", "--out", tmp_path, *options)
    assert (result.exit_code, cause in result.output) == (2, True), result.output
