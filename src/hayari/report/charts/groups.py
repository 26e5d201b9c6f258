"""Who is infected, and where."""

from collections.abc import Iterator, Mapping

import pandas as pd

from hayari.report.charts import axes
from hayari.report.charts.chart import Chart
from hayari.report.charts.differences import legend_of, row_height, width_beside
from hayari.report.charts.plot import (
    COLOUR,
    Rows,
    Spec,
    dots,
    layer,
    names,
    number,
    on,
    panels,
    plot,
    rows,
)
from hayari.report.charts.style import INK, Policies, fitted
from hayari.report.language import say
from hayari.study.compare import estimate
from hayari.study.spreads import spread

_MOST_PANELS, _MOST_GROUPS, _MOST_POLICIES = 6, 30, 17


def by_group(
    runs: pd.DataFrame, policies: Policies, is_random: bool, under_fit: bool
) -> Iterator[Chart]:
    def starting(prefix: str) -> dict[str, str]:
        return {str(c): str(c).removeprefix(prefix) for c in runs if str(c).startswith(prefix)}

    doses = {
        "attack_rate.unvaccinated": say("Unvaccinated"),
        "attack_rate.vaccinated": say("Vaccinated"),
    }
    places = {c: kind for c, kind in starting("infections.place.").items() if runs[c].any()}
    rate, cases = (say("Attack rate (%)"), 100), (say("Infections (cases)"), 1)
    kinds = {
        "attack_rate_by_age": (say("The attack rate by age"), starting("attack_rate.age."), rate),
        "attack_rate_by_stratum": (
            say("The attack rate by stratum"),
            starting("attack_rate.stratum."),
            rate,
        ),
        "attack_rate_by_role": (
            say("The attack rate by role"),
            starting("attack_rate.role."),
            rate,
        ),
        "attack_rate_by_vaccination": (say("The attack rate by vaccination"), doses, rate),
        "infections_by_place": (say("Where people are infected"), places, cases),
    }
    for name, (title, groups, (unit, scale)) in kinds.items():
        groups = {c: label for c, label in groups.items() if c in runs and runs[c].notna().any()}
        if len(groups) < 2:
            continue
        shown = dict(list(groups.items())[:_MOST_GROUPS])
        found = [
            (
                policy,
                column,
                *(spread(own[column]) if under_fit else estimate(own[column], is_random)),
            )
            for policy, own in list(runs[["policy", *shown]].groupby("policy", sort=False))[
                :_MOST_POLICIES
            ]
            for column in shown
        ]
        table = pd.DataFrame(found, columns=["policy", "group", "x", "low", "high"])
        unit, size = axes.in_millions(unit, table["x"])
        table[["x", "low", "high"]] = table[["x", "low", "high"]].clip(lower=0) * scale / size
        as_dots = len(shown) > _MOST_PANELS and table["policy"].nunique() > 1
        has_intervals = not as_dots and bool((table["high"] > table["low"]).any())
        words = axes.caption(
            say("Infections before the dose count among the vaccinated.") * (groups == doses),
            say("New infections by the kind of place in which they happened.")
            if name == "infections_by_place"
            else say("Infections over the whole run, per 100 people of each group."),
            axes.intervals_mean(under_fit) * has_intervals,
            axes.first_few(len(shown), len(groups)),
            axes.first_few(table["policy"].nunique(), runs["policy"].nunique()),
        )
        draw = _dots if as_dots else _bars
        yield Chart(name, title, words, draw(table.dropna(subset="x"), shown, policies, unit))


def _bars(table: pd.DataFrame, groups: Mapping[str, str], policies: Policies, unit: str) -> Spec:
    """A panel for each group and a bar for each policy. With one policy, a bar for each group."""
    shown = list(table["policy"].unique())
    columns = 3 if len(groups) in (3, 5, 6) else 2
    if len(shown) == 1:
        labels = dict(zip(groups, fitted(list(groups.values()), 130, 2), strict=True))
        order, where = list(labels.values()), {"y": table["group"].map(labels)}
    else:
        labels = policies.labels(125, 2)
        order = [labels[name] for name in shown]
        width = (width_beside(order) - 20 * (columns - 1)) // columns
        headers = dict(zip(groups, fitted(list(groups.values()), width), strict=True))
        table = table.sort_values("group", key=lambda c: c.map(list(groups).index), kind="stable")
        where = {"y": table["policy"].map(labels), "panel": table["group"].map(headers)}
    values = {name: table[name] for name in ("x", "low", "high")}
    data: Rows = rows("bar", colour=table["policy"].map(policies.colour), **where, **values)
    x, y = (
        number("x", unit if len(shown) == 1 else None, 5 if len(shown) == 1 else 3),
        names("y", order),
    )
    layers = [layer("bar", "bar", {"height": 12}, x=x, y=y, color=COLOUR)]
    if (table["high"] > table["low"]).any():
        layers.append(layer("bar", "rule", {"color": INK}, x=on(x, "low"), x2="high", y=y))
    height = row_height(order, 17)
    if len(shown) == 1:
        return plot(data, layers, width_beside(order), height)
    header = {"titleOrient": "bottom", "titleAnchor": "end"}
    return panels(
        data, layers, columns=columns, width=width, height=height, title=unit, header=header
    )


def _dots(table: pd.DataFrame, groups: Mapping[str, str], policies: Policies, unit: str) -> Spec:
    labels = dict(zip(groups, fitted(list(groups.values()), 130, 2), strict=True))
    key, order = table["policy"].map(policies.labels(165)), list(labels.values())
    data = rows("dot", key=key, y=table["group"].map(labels), x=table["x"])
    y = names("y", order)
    y["axis"]["grid"] = True
    marks = dots(number("x", unit), y, "dot", **legend_of(list(table["policy"].unique()), policies))
    return plot(data, [marks], width_beside(order), row_height(order))
