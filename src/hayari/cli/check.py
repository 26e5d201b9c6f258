"""The command `check`."""

import hayari
from hayari.cli import options, output


def check(
    scenario: options.ScenarioName,
    assignments: options.Assignments = None,
    engine: options.EngineName = None,
    as_json: options.AsJson = False,
) -> None:
    """Say how a scenario was understood, without running it."""
    checked = hayari.check(options.load(scenario, assignments, engine=engine))
    if as_json:
        output.print_json(checked.to_dict())
    else:
        output.print_summary(checked._summary())
