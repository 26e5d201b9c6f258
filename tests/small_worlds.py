"""Small scenarios that the tests of the agent engine and of the command share."""

import numpy as np
import pandas as pd

import hayari
from hayari.model.model import understand
from hayari.population.build import build_city

SEIR = {
    "compartments": ["S", "E", "I", "R"],
    "initial": {"E": 10},
    "flows": {
        "infections": {"from": "S", "to": "E", "rate": "beta * I / N", "infection": True},
        "onsets": {"from": "E", "to": "I", "rate": "1 / latent"},
        "recoveries": {"from": "I", "to": "R", "rate": "1 / infectious"},
    },
}

TOWNS = {
    "ages": {"0-5": 5, "6-7": 30, "8-19": 0, "20-59": 50, "60+": 15},
    "households": {"1": 10, "2": 25, "3": 30, "4": 25, "5": 10},
    "every_household_has": "20+",
    "roles": {"pupil": {"age": "6-7"}, "worker": {"age": "20-59", "share": 0.8}, "other": {}},
    "towns": {
        "West": {"people": 120, "places": {"school": 1, "office": 1, "shop": 1}},
        "East": {"people": 80, "places": {"school": 1, "office": 3, "shop": 1}},
    },
    "places": {
        "school": {"own_town": 0.8},
        "class": {"within": "school", "size": 15},
        "office": {"own_town": "any"},
        "shop": {},
    },
    "lines": {"Main": {"stops": ["West", "East"], "minutes": 50, "every": 60, "cars": 1}},
    "timetable": {
        "lessons": {
            "who": {"role": "pupil"},
            "place": "class",
            "days": "weekdays",
            "leave": ["07:30", "08:30"],
            "until": ["15:00", "16:00"],
            "breaks": {"school": ["12:00", "13:30"]},
            "attendance": "teaching",
            "if_closed": {"place": "shop", "chance": 0.4},
        },
        "work": {
            "who": {"role": "worker"},
            "place": "office",
            "days": "weekdays",
            "leave": ["07:00", "10:00"],
            "until": ["16:00", "19:00"],
        },
        "errands": {
            "place": "shop",
            "chance": 0.5,
            "leave": ["10:00", "19:00"],
            "minutes": [60, 180],
        },
    },
}


def well_mixed(size=1000, replicates=20, duration=100, **changes):
    content = {
        "run": {"engine": "agents", "duration": duration, "replicates": replicates},
        "parameters": {"beta": 1.0, "latent": 1.0, "infectious": 2.0},
        "population": {"size": size},
        "model": SEIR,
    }
    return hayari.Scenario(content).replace(changes)


def small_city(scale=1, **changes):
    return well_mixed().replace({"population": {**TOWNS, "scale": scale}}).replace(changes)


def built(scenario):
    model = understand(scenario._document)
    return build_city(model.document.population, model.size)


def people_of(city):
    cell = city.people["cell"][:-1]
    traits = {name: getattr(city.cells, name)[cell] for name in ("age", "role", "town", "train")}
    return pd.DataFrame({**traits, "home": city.people["home"][:-1]})


def visits_of(city):
    packed, place = city.visits["packed"].astype(np.int64), city.visits["other"]
    return pd.DataFrame(
        {
            "person": np.repeat(np.arange(city.size), np.diff(city.people["first_visit"])),
            "place": place,
            "start": packed % 2048,
            "end": packed // 2048 % 2048,
            "habit": packed // 2**22 % 32,
            "kind": np.array([*city.spec.kinds, *["road"] * 32])[city.places["kind"][place]],
            "town": city.places["town"][place],
        }
    )


def of(table, policy):
    """One policy's rows, without what tells policies apart."""
    return table[table["policy"] == policy].drop(columns="policy").reset_index(drop=True)


def assert_mean(sample, expected, sigmas=4):
    error = np.std(sample, ddof=1) / np.sqrt(len(sample))
    assert abs(np.mean(sample) - expected) <= sigmas * error, (np.mean(sample), expected, error)
