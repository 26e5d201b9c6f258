"""How many of a city's people start outside the first compartment."""

from collections.abc import Iterable
from dataclasses import replace

from hayari.model.initial import Seed
from hayari.population.build import City


def counted_in(city: City, seeds: Iterable[Seed]) -> list[Seed]:
    """`seeds`, with each share of a group turned into a number of people."""
    return [
        seed
        if seed.share is None
        else replace(seed, people=round(seed.share * city.count(seed.who)))
        for seed in seeds
    ]
