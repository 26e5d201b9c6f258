"""The baseline of `tokyo-vaccination`, through the public API, with every outcome recorded."""

from types import SimpleNamespace

import city_case as case

import hayari


def build(people, seed):
    """A run of no length builds the city, which later runs then share."""
    changes = {"population.scale": people / case.PEOPLE, "population.seed": seed}
    scenario = hayari.load("tokyo-vaccination").replace(
        {**changes, "run.replicates": 1, "policies": {}},
        latent=case.LATENT,
        infectious=case.INFECTIOUS,
    )
    hayari.run(scenario.replace({"run.duration": 1e-6}), workers=1)
    return SimpleNamespace(scenario=scenario)


def run(model, seed):
    scenario = model.scenario.replace({"run.duration": case.DAYS, "run.seed": seed})
    model.result = hayari.run(scenario, workers=1)


def summarise(model):
    series = model.result.series
    return case.outcomes(
        series.loc[0, ["S", "E", "I", "R"]].sum(),
        susceptible=series["S"].iloc[-1],
        recovered=series["R"].iloc[-1],
        onsets=series["onsets"].sum(),
        latent=series["E"].sum(),
        infectious=series["I"].sum(),
    )


if __name__ == "__main__":
    case.measure("hayari", build, run, summarise, reusable=True)
