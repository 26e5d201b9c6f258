"""Time one epidemic in a city of 1.25 million on Hayari and four peers.

Prints a Markdown table. Exits with 1 if a contender fails; a missed target is only reported.
"""

import sys
from statistics import mean

import harness
from contenders.city_case import ATTACK_RATES, DAYS, INFECTIOUS, INITIAL_CASES, LATENT, PEOPLE
from harness import Contender, Result

CONTENDERS = (
    Contender("hayari", "city_hayari.py"),
    Contender("epiworldpy", "city_epiworldpy.py", ("epiworldpy==0.17.0.post2",), target=15),
    Contender(
        "laser-generic", "city_laser.py", ("laser-generic==1.1.0", "laser-core==1.0.5"), target=3
    ),
    Contender("covasim", "city_covasim.py", ("covasim==4.0.1", "starsim==3.7.4"), target=100),
    Contender("starsim", "city_starsim.py", ("starsim==3.7.4",)),
)
COLUMNS = ("Package", "Version", "Attack rate", "Latent, infectious days", *harness.COST_COLUMNS)
NOTES = f"""\
{PEOPLE:,} people, {DAYS} days, {INITIAL_CASES} initial latent cases; \
latent {LATENT:g} days, infectious {INFECTIOUS:g} days.
The peers take daily steps, while Hayari runs in continuous time.
The peers' stays are whole days, geometric with these means; the table has the measured means.
The peers' transmission rates are tuned for an attack rate of \
{ATTACK_RATES[0]:.0%} to {ATTACK_RATES[1]:.0%}.
laser-generic is well mixed; the other peers have layered networks of about 22 million edges.
Times leave out imports and compilation. Peak memory covers the whole process, build included."""


def row(contender: Contender, result: Result | None, hayari: Result | None) -> list[str]:
    if result is None:
        return [contender.name, "failed"]
    attack_rate = mean(result["attack_rate"])
    in_band = ATTACK_RATES[0] <= attack_rate <= ATTACK_RATES[1]
    stays = [result.get(key) for key in ("latent_days", "infectious_days")]
    return [
        contender.name,
        result["version"],
        f"{attack_rate:.1%}" + ("" if in_band else " (out of band)"),
        ", ".join(f"{mean(days):.2f}" for days in stays) if all(stays) else "-",
        *harness.cost_cells(contender, result, hayari),
    ]


def main() -> int:
    results, repeats = harness.run_chosen(CONTENDERS, __doc__, repeats=3)
    rows = [row(*pair, results.get(CONTENDERS[0])) for pair in results.items()]
    print(harness.table(COLUMNS, rows), NOTES, sep="\n\n")
    print(f"Runs of each: {repeats}. Times are medians.")
    print(f"Hardware: {harness.hardware()}")
    return int(None in results.values())


if __name__ == "__main__":
    sys.exit(main())
