"""Three whole jobs that no example covers, each against theory or equations written here."""

import datetime as dt
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import hayari

FOLDER = Path(__file__).parent / "strangers_jobs"
MEASLES, TOWNS, FLU = (
    hayari.load(FOLDER / f"{name}.toml") for name in ("measles", "three-towns", "weekly-flu")
)
AGES = {"0-4": 62_500, "5-14": 125_000, "15+": 812_500}


def measles_by_hand(coverage, campaigns=()):
    """Infections by age over 20 years, and doses. A campaign is taken as instant."""
    sizes = np.array(list(AGES.values()), float)
    contacts = np.array([[3, 2, 5.2], [1, 10, 6.5], [0.4, 1, 9]])
    contacts /= np.linalg.eigvals(contacts).real.max()
    demography = np.array([[-1 / 5, 0, 0], [1 / 5, -1 / 10, 0], [0, 1 / 10, -1 / 65]])

    def slopes(_, y):
        people = y[:24].reshape(2, 4, 3)  # By dose in a campaign, compartment and age.
        force = 15 * 365 / 7 * contacts @ (people[:, 2].sum(axis=0) / sizes) + 1e-5
        new, onsets, ends = force * people[:, 0], 365 / 8 * people[:, 1], 365 / 7 * people[:, 2]
        change = people @ demography.T + np.stack([-new, new - onsets, onsets - ends, ends], 1)
        change[0, [0, 3], 0] += 12_500 * np.array([1 - 0.95 * coverage, 0.95 * coverage])
        return [*change.ravel(), *new.sum(axis=0)]

    y, doses = np.zeros(27), 0.0
    y[9:12] = sizes * [0.75, 0.88, 0.97]
    y[6:9] = 10 * (sizes - y[9:12]) / (sizes - y[9:12]).sum()
    y[:3] = sizes - y[6:9] - y[9:12]
    for start, end in zip([0, *campaigns], [*campaigns, 20], strict=True):
        if start:
            undosed, dosed = y[:24].reshape(2, 4, 3)[:, :, :2]
            given = undosed * (0.9 * sizes[:2].sum() - dosed.sum()) / undosed.sum()
            undosed -= given
            dosed += given
            dosed[[0, 3]] += np.outer([-0.95, 0.95], given[0])
            doses += given.sum()
        y = solve_ivp(slopes, (start, end), y, "LSODA", rtol=1e-9, atol=1e-9).y[:, -1]
    return y[24:], doses


def test_measles_matches_equations_written_by_hand():
    result = hayari.run(MEASLES.replace({"policies.catch_up.for": None}))
    runs, harm = result.runs.set_index("policy"), np.array([900, 400, 400])
    usual, _ = measles_by_hand(0.8)
    for policy, (cases, doses), routine in (
        ("routine_95", measles_by_hand(0.95), 0.15 * 12_500 * 20),
        ("catch_up", measles_by_hand(0.8, [1, 5, 9, 13, 17]), 0),
    ):
        found = [runs.loc[policy, f"attack_rate.stratum.{age}"] * n for age, n in AGES.items()]
        assert found == approx(cases, abs=6)  # The attack rate counts the first ten too.
        assert runs.loc[policy, "doses"] == approx(doses, rel=1e-5)
        assert runs.loc[policy, "cost"] == approx(10 * (doses + routine), rel=1e-5)
        assert runs.loc[policy, "benefit"] == approx(harm @ (usual - cases), rel=1e-4)
    last = result.series.iloc[-1]
    assert {age: sum(last[f"{c}[{age}]"] for c in "SEIR") for age in AGES} == approx(AGES)


def test_a_normalised_matrix_makes_the_rate_give_r0():
    changes = {"model.initial.R": None, "strata.ageing": False, "model.flows.deaths": None}
    assert hayari.check(MEASLES.replace(changes))["R0"] == approx(15)


def test_ageing_and_rounds_on_the_stochastic_engine_match_the_equations():
    changes = {"run.duration": 6, "R0": 0, "imports": 0.1, "population.size": 4000}
    scenario = MEASLES.replace(changes)
    exact = hayari.run(scenario).runs.set_index("policy")
    runs = hayari.run(scenario.replace({"run.engine": "stochastic", "run.replicates": 60})).runs
    for column in ("attack_rate.stratum.0-4", "attack_rate.stratum.5-14", "doses"):
        found = runs.groupby("policy")[column]
        assert (abs(found.mean() - exact[column]) <= 4 * found.sem()).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model.flows.failed.rate": "birth_rate * N"}, r"say whose N: total\(N\)"),
        ({"model.flows.failed.to": "S[0-5]"}, 'to: unknown stratum "0-5"'),
        ({"model.flows.onsets.to": "E[15+]"}, "within a compartment"),
        ({"model.flows.infections.from": ["S", "R"]}, "leaves one compartment"),
        ({"strata.contacts": [[1, 2, 3], [1, 2], [1, 2, 3]]}, "5-14: expected 3 items"),
        ({"strata.sizes": {"0-4": 1, "6-14": 1, "15+": 1}}, 'ageing: "6-14" does not begin'),
        ({"model.initial.R": {"share": 80}}, "must be from 0 to 1"),
        ({"policies.catch_up.every": 1e-9}, "past the limit of 100"),
        ({"policies.routine_95.when": "infections > 9"}, '"infections" is a flow'),
        ({"policies.routine_95.parameters.price": 5}, "cannot change during a run"),
        ({"sweep.grid": {"strata.agein": [True]}}, 'Did you mean "ageing"'),
        ({"sweep": {"grid": {"R0": [9]}, "outcome": "cots"}}, 'Did you mean "cost"'),
    ],
)
def test_check_names_a_slip(changes, message):
    with pytest.raises(hayari.InputError, match=message):
        hayari.check(MEASLES.replace(changes))


def test_people_move_between_strata_with_their_stage():
    moves = {"from": "I[a]", "to": "I[b]", "rate": 0.3}
    flows = {"moves": moves, "ends": {"from": "I", "to": "R", "rate": 0.5, "stages": 2}}
    initial = {"I": {"share": 1, "who": {"stratum": "a"}}}
    model = {"compartments": ["R", "I"], "initial": initial, "flows": flows}
    content = {"run": {"duration": 3}, "strata": {"sizes": {"a": 100, "b": 1}}, "model": model}
    last = hayari.run(hayari.Scenario(content)).series.iloc[-1]
    assert last["I[b]"] == approx(100 * (1 + 3) * np.exp(-3) * -np.expm1(-0.3 * 3))


def test_births_into_every_age_are_pointed_out():
    changes = {"model.flows.failed": {"to": "S", "rate": 500}, "run.duration": 1}
    (warning,) = hayari.run(MEASLES.replace(changes, policies={})).warnings
    assert 'write to = "S[0-4]"' in warning


def test_three_towns_start_as_written():
    facts = hayari.check(TOWNS)
    assert facts["population"]["people"]["role other"] > 0.33 * 30_000
    assert {seed["compartment"]: seed["people"] for seed in facts["initial"]} == approx(
        {"R": 30_000 * (0.17 * 0.1 + 0.83 * 0.3), "I": 15_000 * 0.12 * 0.01}
    )
    assert not facts["warnings"]
    (warning,) = hayari.check(TOWNS.replace({"population.timetable.lessons.breaks": None}))[
        "warnings"
    ]
    assert "each class keeps to itself" in warning


def test_a_case_infects_as_many_classmates_as_the_timetable_says():
    changes = {"beta": {"class": 0.5, "other": 0}, "model.flows.onsets.rate": 0, "policies": {}}
    changes |= {"run.duration": 28, "run.replicates": 400, "illness": None}
    changes |= {"population.timetable.lessons.breaks": None}
    infections = hayari.run(TOWNS.replace(changes)).runs["infections"]
    weekdays = np.array([day for day in range(28) if day % 7 < 5])
    in_class = 3 * (np.exp(-(weekdays + 8 / 24) / 3) - np.exp(-(weekdays + 15 / 24) / 3)).sum()
    classmates = 0.9 * 0.99 * (1 - 1 / 25)  # Susceptible, in classes of about 25.
    assert infections.mean() == approx(18 * 0.5 * in_class * classmates, abs=4 * infections.sem())


def test_closing_classes_early_spares_pupils_at_a_cost_in_days():
    strict = TOWNS.replace({"run.replicates": 4, "policies.class_closure.absent_share": 0.05})
    runs = hayari.run(strict).runs.set_index(["policy", "replicate"])
    usual, closing = runs.loc["baseline"], runs.loc["class_closure"]
    assert (closing["infections.place.class"] < usual["infections.place.class"]).all()
    # Four days hold two to four school days, a class has 15 to 45 pupils, and few are renewed.
    assert (closing["days_lost.teaching"] / closing["closures"]).between(2 * 15, 4 * 45).all()


def write_weekly_sheet(path):
    """Simulated: R0 = 1.4, 20 first cases, a tenth reported. New Year's week has no row."""

    def slopes(_, y):
        new = 1.4 / 3 * y[0] * y[2] / 200_000
        return [-new, new - y[1] / 1.5, y[1] / 1.5 - y[2] / 3]

    path_of = solve_ivp(slopes, (0, 168), [199_980, 0, 20], t_eval=range(0, 169, 7), rtol=1e-9)
    means = -0.1 * np.diff(path_of.y[0])
    rows = [
        ["インフルエンザ週別報告数（模擬データ）"],
        ["保健所管内", "", "", "2026年4月22日現在"],
        [],
    ]
    rows.append(["週", "期間", "報告数", "備考"])
    for week, cases in enumerate(np.random.default_rng(1).poisson(means).tolist()):
        monday, sunday = (dt.date(2025, 11, 3) + dt.timedelta(7 * week + day) for day in (0, 6))
        label = "{}年第{}週".format(*monday.isocalendar())
        rows += [[label, f"{monday:%m/%d}～{sunday:%m/%d}", cases]] * (week != 8)
    rows += [["合計", None, sum(row[2] for row in rows[4:])], ["※速報値"]]
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("週報")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def test_a_weekly_sheet_is_fitted_and_policies_follow_the_final_size_equation(tmp_path):
    write_weekly_sheet(tmp_path / "週報.xlsx")
    fit = hayari.fit(FLU, tmp_path / "週報.xlsx", likelihood="poisson", starts=1)
    estimates = fit.estimates
    for name, truth in {"R0": 1.4, "seed": 20, "reporting": 0.1}.items():
        value, low, high = estimates.loc[name, ["value", "low", "high"]]
        assert value == approx(truth, abs=high - low)  # About four standard errors.
    assert any("1 gap(s) with no row, the first after 2025-12-22" in w for w in fit.warnings)

    result = hayari.run(FLU.replace({"run.duration": 900, "run.replicates": 5}), fit=fit)
    for _, run in result.runs.query("policy in ('baseline', 'vaccine')").iterrows():
        first = run["parameter.seed"] / 200_000
        open_to = (1 - first) * (1 - 0.2 * 0.6 * (run["policy"] == "vaccine"))

        def excess(z, run=run, first=first, open_to=open_to):
            return first + open_to * -np.expm1(-run["parameter.R0"] * z) - z

        assert run["attack_rate"] == approx(brentq(excess, first, 1), rel=1e-5)
