"""Which folder a command writes to, and what it repeats from the one that it is given."""

import itertools
import json
import shutil
from pathlib import Path

import pytest
from report.kinds import DATA, POLICY, SIR, makers
from small_worlds import small_city

import hayari

KINDS = ["run", "fit", "forecast", "sweep", "growth"]
HALF = [{"measure": "set", "parameters": {"beta": 0.5}}]


@pytest.mark.parametrize("held, new", [*itertools.permutations(KINDS, 2)])
def test_every_command_refuses_another_kinds_folder(stored, contents, held, new):
    folder = stored(held)
    before = contents(folder)
    with pytest.raises(hayari.InputError, match=r"another kind of result.*another --out"):
        makers(None)[new](folder)
    assert contents(folder) == before


def test_a_sweep_that_has_no_tables_yet_is_refused_before_the_run(stored):
    folder = stored("sweep")
    for name in [*json.loads((folder / "manifest.json").read_bytes())["files"], "manifest.json"]:
        (folder / name).unlink()
    with pytest.raises(hayari.InputError, match=r"another kind of result \(sweep\)"):
        hayari.run(SIR, out=folder, progress=lambda *_: pytest.fail("it ran first"))


def test_a_run_that_an_earlier_version_put_in_a_sweeps_folder_survives(stored, command, contents):
    folder, run = stored("sweep"), stored("run")
    shutil.copytree(run, folder, dirs_exist_ok=True)
    with pytest.raises(hayari.InputError, match=r"\(run\).*Move manifest\.json away"):
        command("report", folder)
    assert contents(run).items() <= contents(folder).items()


def test_a_report_never_takes_the_place_of_another_results(stored, command, contents):
    run, fit = stored("run"), stored("fit")
    before = contents(fit)
    with pytest.raises(hayari.InputError, match="report of another result"):
        command("report", run, "--out", fit / "report.html")
    assert contents(fit) == before


def test_a_folder_repeats_its_policies_under_its_own_name(stored, command, contents, monkeypatch):
    folder = stored("run")
    monkeypatch.chdir(folder.parent)

    def run(*words):
        answer = json.loads(command("run", *words, "--workers", 1, "--json"))
        return Path(answer["out"]).as_posix(), list(answer["means"])

    assert run("run") == ("results/run", ["baseline", POLICY])
    assert contents(Path("results/run")) == contents(folder)
    assert run("results/run/manifest.json", "--policy", "007") == (
        "results/run-run",
        ["baseline", "007"],
    )
    assert contents(Path("results/run")) == contents(folder)
    assert command("sweep", "run", "--replicates", 2, "--workers", 1).endswith("run-sweep\n")


def test_a_policy_that_is_added_runs_and_one_that_is_removed_does_not(stored):
    changed = hayari.load(stored("run")).replace({"policies": {"007": HALF, "new": HALF}})
    assert list(hayari.run(changed, workers=1).runs["policy"].unique()) == ["baseline", "new"]


def test_a_line_list_is_repeated_unless_the_scenario_changes(tmp_path, no_charts):
    first = hayari.run(small_city(**{"run.replicates": 2}), line_list=True, out=tmp_path)
    assert hayari.run(tmp_path).line_list.equals(first.line_list)
    assert hayari.run(hayari.load(tmp_path).replace({"run.seed": 5})).line_list is None


@pytest.mark.parametrize("policies", [["007"], ["baseline"]])
def test_a_forecast_repeats_its_policies_and_backtest(tmp_path, no_charts, contents, policies):
    scenario = SIR.replace({"run.engine": "stochastic", "forecast.replicates": 20})
    options = {"policies": policies, "backtest": True, "particles": 100}
    hayari.forecast(scenario, DATA, out=tmp_path / "first", **options)
    hayari.forecast(tmp_path / "first", out=tmp_path / "again")
    first, again = (
        {name: table for name, table in contents(tmp_path / f).items() if name.endswith(".csv")}
        for f in ("first", "again")
    )
    assert "backtest.csv" in first and again == first
