"""The command `fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hayari
from hayari.cli import options, output
from hayari.cli.table_options import SERIES, reads_data


# Which columns to read, and which are running totals, is said in [[fit.observe]].
@reads_data(*(name for name in SERIES if name not in ("values", "cumulative")))
def fit(
    scenario: options.ScenarioName,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The table to fit; by default the scenario's fit.data."),
    ] = None,
    assignments: options.Assignments = None,
    method: Annotated[
        str | None, typer.Option(metavar="likelihood|bayes", help="How to fit.")
    ] = None,
    likelihood: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="For every series: poisson, negative_binomial, normal or least_squares.",
        ),
    ] = None,
    increments: Annotated[
        bool | None,
        typer.Option("--increments/--totals", help="What to fit of running totals."),
    ] = None,
    starts: Annotated[int | None, typer.Option(help="How many starts to search from.")] = None,
    steps: Annotated[int | None, typer.Option(help="The most steps of the sampler.")] = None,
    seed: options.Seed = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and the report here.")
    ] = None,
    as_json: options.AsJson = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Estimate a scenario's parameters from data."""
    loaded = options.load(scenario, assignments, seed=seed)
    given = {"method": method, "increments": increments, "starts": starts, "steps": steps}
    keys = reading | {key: value for key, value in given.items() if value is not None}
    if spec := loaded._document.fit:
        if likelihood:
            series = range(1, len(spec.observe) + 1)
            keys |= {f"observe.{number}.likelihood": likelihood for number in series}
        # A value from the command line must not lose to fit.fixed.
        for name in parameters_set(assignments) & spec.fixed.keys():
            keys[f"fixed.{name}"] = None
    with output.progress_bar("stages") as progress:
        result = hayari.fit(loaded, data, out=out, progress=progress, **keys)
    if as_json:
        output.print_json(result.to_dict() | {"out": out and str(out)})
    else:
        output.print_summary(result._summary())
        if out:
            output.print_line(f"\nTables and report.html are in {out}")


def parameters_set(assignments: list[str] | None) -> set[str]:
    return {
        text.partition("=")[0].strip().removeprefix("parameters.") for text in assignments or ()
    }
