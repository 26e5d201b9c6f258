"""Small scenarios for the tests of analysis."""

from typing import Any

import hayari


def flow(source: str | None, target: str | None, rate: str | None, **more: Any) -> dict[str, Any]:
    given = {"from": source, "to": target, "rate": rate, **more}
    return {key: value for key, value in given.items() if value is not None}


def infection(source: str | None, target: str, rate: str) -> dict[str, Any]:
    return flow(source, target, rate, infection=True)


def scenario(
    compartments: str,
    flows: list[dict[str, Any]],
    changes: dict[str, Any] | None = None,
    /,
    **parameters: Any,
) -> hayari.Scenario:
    """100,000 people. One is in `I` if there is such a compartment, or else in the second."""
    names = compartments.split()
    content = {
        "run": {"engine": "ode", "duration": 1000},
        "parameters": parameters,
        "population": {"size": 100_000},
        "model": {
            "compartments": names,
            "initial": {"I" if "I" in names else names[1]: 1},
            "flows": {f"flow{number}": given for number, given in enumerate(flows, 1)},
        },
    }
    for path, value in (changes or {}).items():
        table, _, key = path.partition(".")
        content.setdefault(table, {})[key] = value
    return hayari.Scenario(content)


def deaths(compartments: str, rate: str = "mu") -> list[dict[str, Any]]:
    return [flow(name, None, rate) for name in compartments.split()]


SIR = [infection("S", "I", "beta * I / N"), flow("I", "R", "gamma")]
SEIR = [infection("S", "E", "beta * I / N"), flow("E", "I", "sigma"), flow("I", "R", "gamma")]
