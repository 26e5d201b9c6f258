"""Two questions that go on from the classroom study. Neither has a published answer."""

import math
from collections.abc import Iterator

import pandas as pd

import hayari
from validation.rows import Findings, Options
from validation.studies.common import ROOT, change, compared, level


def seven_off(options: Options) -> Iterator[Findings | str]:
    def run(policies: list[str] | None = None, **parameters: float) -> pd.DataFrame:
        changed = scenario.replace(**parameters)
        return hayari.run(changed, policies=policies, workers=options.workers).comparison

    def row(label: str, table: pd.DataFrame, policy: str) -> list[str]:
        return [
            label,
            f"{compared(table, policy, 'fired')['mean']:.0%}",
            change(compared(table, policy, "infections", "fired"), "+.2f"),
            change(compared(table, policy, "absences", "fired")),
            change(compared(table, policy, "days_lost.teaching", "fired"), ".0f"),
        ]

    scenario = hayari.load("classroom-seven-off")
    content, shipped = scenario.to_dict(), run()
    policies = list(content["policies"])
    practice = pd.read_csv(ROOT / "validation/data/bunkyo_closures_1999.csv", comment="#")
    share = (practice["absent"] / practice["enrolled"]).median()
    days = int(practice["duration_days"].median())
    absent, usual = math.ceil(share * content["population"]["size"]), policies[days - 1]
    yield (
        f"No source gives these figures. In Bunkyo's {len(practice)} real closures of 1999, as "
        f"Takeuchi lists them, the median class had {share:.1%} absent and closed for {days} days."
    )
    yield Findings(
        f"Changes in those of {content['run']['replicates']:,} winters that reach the threshold:",
        ["Closing", "Winters that reach it", "Infections", "Days absent ill", "Pupil-days lost"],
        [
            *(row(f"`{policy}`", shipped, policy) for policy in policies),
            row("`five_days`, with `a` = 0.002", run(["five_days"], a=0.002), "five_days"),
            row(f"As in Bunkyo: `{usual}` at {absent} off", run([usual], threshold=absent), usual),
        ],
    )


def levels(options: Options) -> Iterator[Findings | str]:
    result = hayari.run("school", workers=options.workers)
    content, table = result.scenario.to_dict(), result.comparison
    none = compared(table, "class", "infections")["baseline"]
    yield (
        f"No source gives these figures. With no measure there are {none:.0f} infections among "
        f"{content['population']['size']:,} people."
    )
    yield Findings(
        f"Changes from no measure, in {content['run']['replicates']} replicates:",
        [
            "Closing",
            "At absence of",
            "Attack rate, points",
            "Pupil-days lost",
            "Infections averted for each",
        ],
        [
            [
                f"The {policy}",
                f"{content['parameters'][f'{policy}_share']:.0%}",
                change(compared(table, policy, "attack_rate"), scale=100),
                change(compared(table, policy, "days_lost.teaching"), ",.0f"),
                level(compared(table, policy, "averted_per_day_lost"), ".3f"),
            ]
            for policy in content["policies"]
        ],
    )
