"""Hayari through its public API, from the scenario to the tables."""

from stochastic_case import DAYS, INFECTIOUS, LATENT, R0, Case, measure

import hayari

FLOWS = {
    "infections": {"from": "S", "to": "E", "rate": "beta * I / N", "infection": True},
    "onsets": {"from": "E", "to": "I", "rate": 1 / LATENT},
    "recoveries": {"from": "I", "to": "R", "rate": 1 / INFECTIOUS},
}


def run(case: Case) -> float:
    settings = {"engine": "stochastic", "duration": DAYS, "replicates": case.runs}
    content = {
        "run": {**settings, "stochastic": {"method": "exact"}},
        "parameters": {"beta": R0 / INFECTIOUS},
        "population": {"size": case.people},
        "model": {"compartments": list("SEIR"), "initial": {"I": case.infectious}, "flows": FLOWS},
    }
    return float(hayari.run(hayari.Scenario(content), workers=1).runs["attack_rate"].mean())


if __name__ == "__main__":
    measure("hayari", run)
