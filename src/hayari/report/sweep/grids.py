"""The tables of a sweep's summary. The files in its folder hold them in full."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hayari.report.grid import Grid
from hayari.report.sweep.words import fixed, p_value, percent, scale_of, setting
from hayari.study.sweep.analysis import Analysis

_MOST_POLICIES = 3  # For regression by stratum.
_MOST_KEYS = 6  # Across one table.
_MOST_LEVELS = 30
_SPREAD = {
    "mean": "mean",
    "min": "least",
    "p05": "5%",
    "median": "median",
    "p95": "95%",
    "max": "most",
}
_METHODS = {
    "grid": "They are exact for the grid.",
    "saltelli": "They are estimated from Saltelli's design; ± is 95%.",
    "groups": 'The total needs a whole grid, or design = "saltelli".',
}

Row = dict[Any, Any]


class Grids:
    def __init__(self, analysis: Analysis) -> None:
        self.question, self.tables = analysis.question, analysis.tables
        self.design, self.scale = self.question.design, scale_of(self.question.outcome)
        self.has_benefit = "benefit" in set(self.tables["distributions"]["response"])

    def all(self) -> list[Grid]:
        grids = [
            *self.distributions(),
            self.ranking(),
            self.best(),
            self.effects(),
            *self.regression(),
            *self.strata(),
            *self.sensitivity(),
        ]
        return [grid for grid in grids if grid.rows]

    def distributions(self) -> Iterator[Grid]:
        direction = "rise" if self.question.sign > 0 else "fall"
        note = f"The benefit is the {direction} in {self.scale.name} from the paired baseline."
        for response, own in self.tables["distributions"].groupby("response", sort=False):
            yield Grid(
                f"Over the points: {self.scale.heading(str(response))}",
                ["policy", *_SPREAD.values()],
                [[r["policy"], *(self.scale.cell(r[c]) for c in _SPREAD)] for r in _rows(own)],
                note * (response == "benefit"),
            )

    def ranking(self) -> Grid:
        rows = [
            [
                row["policy"],
                *(percent(row[name]) for name in ("best_share", "helps", "harms")),
                *(self.scale.cell(row[name]) for name in ("mean_regret", "max_regret")),
            ]
            for row in _rows(self.tables["ranking"])
        ]
        return Grid(
            "How often each policy is best",
            ["policy", "best, %", "helps, %", "harms, %", "mean regret", "worst regret"],
            rows,
            "Regret is how far a policy falls short of the best one at the same point"
            f"{', in percentage points' * self.scale.is_share}. Ties are shared.",
        )

    def best(self) -> Grid:
        keys, limits = [key.column for key in self.question.chosen], self.question.limits
        response = "benefit" if self.has_benefit else "outcome"
        figures = {response: self.scale} | {f"limited.{n}": scale_of(n) for n in limits}
        headings = [self.scale.heading(response), *(scale_of(n).heading("outcome") for n in limits)]
        sides = 1 + self.design.is_random
        rows = []
        for row in _rows(self.tables["best"]):
            cells = [row["policy"], *(setting(row[key]) for key in keys)]
            for name, scale in figures.items():
                fresh = (row[f"fresh.{name}{end}"] for end in ("", "_low", "_high"))
                cells += [scale.cell(row[f"best.{name}"]), scale.cell(*fresh)][:sides]
            rows.append(cells)
        return Grid(
            "The best setting of each policy",
            ["policy", *keys, *(h for heading in headings for h in [heading, "fresh"][:sides])],
            rows,
            "The best of many noisy means is too good. Trust the fresh replicates; ± is 95%."
            * self.design.is_random,
        )

    def effects(self) -> Grid:
        table = self.tables["effects"].query("response == 'outcome'")
        policies = list(dict.fromkeys(table["policy"]))
        rows = []
        for (key, level), own in table.groupby(["key", "level"], sort=False):
            means = dict(zip(own["policy"], own["mean"], strict=True))
            cells = (self.scale.cell(means.get(policy, math.nan)) for policy in policies)
            rows.append([f"{key} = {level}", *cells])
        is_small = len(rows) <= _MOST_LEVELS and len(policies) <= _MOST_KEYS + 1
        title = f"At each value of each key: {self.scale.heading('outcome')}"
        note = "Means over the other keys." * (len(self.design.keys) > 1)
        return Grid(title, ["", *policies], rows * is_small, note)

    def regression(self) -> Iterator[Grid]:
        table = self.tables["regression"]
        for response, own in table[table["stratum"].isna()].groupby("response", sort=False):
            title = f"Standardised regression of {self._named(response)}"
            yield from self._coefficients(title, own, "policy", "policy")

    def strata(self) -> Iterator[Grid]:
        table = self.tables["regression"].dropna(subset="stratum").query("response == 'outcome'")
        if self.question.by and table["policy"].nunique() <= _MOST_POLICIES:
            by = self.question.by.column
            for policy, own in table.groupby("policy", sort=False):
                title = f'Regression of {self.scale.name} under "{policy}", for each {by}'
                yield from self._coefficients(title, own, "stratum", by)

    def _coefficients(
        self, title: str, table: pd.DataFrame, down: str, heading: str
    ) -> Iterator[Grid]:
        note = "Each coefficient has its F and p. A key that is not a number has only those."
        for keys in self._keys_in(table, 3):
            rows = []
            for label, own in table.groupby(down, sort=False):
                by_key = {row["key"]: _tested(row) for row in _rows(own)}
                cells = (by_key.get(key, "-") for key in keys)
                rows.append([str(label), *cells, fixed(own["R2"].iloc[0], 3)])
            has_words = table["coefficient"].isna().any()
            yield Grid(title, [heading, *keys, "R2"], rows, note * bool(has_words))

    def sensitivity(self) -> Iterator[Grid]:
        response = "benefit" if self.has_benefit else "outcome"
        table = self.tables["sensitivity"].query(f"response == '{response}'")
        for keys in self._keys_in(table, _MOST_KEYS) if len(self.design.keys) > 1 else ():
            rows = []
            for policy, own in table.groupby("policy", sort=False):
                by_key = {row["key"]: _indices(row) for row in _rows(own)}
                rows.append([str(policy), *(by_key.get(key, "-") for key in keys)])
            note = "The share of the variance due to the key alone / with its interactions."
            note = " ".join([note, *(_METHODS[method] for method in table["method"].unique())])
            title = f"Sobol indices of {self._named(response)}"
            yield Grid(title, ["policy", *keys], rows, note)

    def _named(self, response: object) -> str:
        return self.scale.name if response == "outcome" else "the benefit"

    def _keys_in(self, table: pd.DataFrame, most: int) -> list[list[str]]:
        keys = [key.column for key in self.design.keys if key.column in set(table["key"])]
        return [keys[at : at + most] for at in range(0, len(keys), most)]


def _rows(table: pd.DataFrame) -> list[Row]:
    return table.to_dict("records")


def _tested(row: Row) -> str:
    figure = fixed(row["F"], 1) if row["F"] < 1000 else f"{row['F']:,.0f}"
    test = f" (F {figure}, p {p_value(row['p'])})" if math.isfinite(row["F"]) else ""
    return fixed(row["coefficient"], 3) + test


def _indices(row: Row) -> str:
    return " / ".join(
        fixed(row[name], 2) + (f" ±{margin:.2f}" if (margin := row[f"{name}_margin"]) > 0 else "")
        for name in ("first", "total")
    )
