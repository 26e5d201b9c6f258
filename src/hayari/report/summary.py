"""A run's answer in a few sentences, then the tables behind it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from hayari.report.figures import with_interval
from hayari.report.grid import Summary
from hayari.report.language import later, say
from hayari.report.results import SPREADS, Results, of_means
from hayari.report.retelling import retell
from hayari.report.words import joined, policy_name, quoted_policies
from hayari.scenario.schema import BASELINE
from hayari.study.compare import Estimate


class _Claims(NamedTuple):
    """What to say when a policy comes first in an outcome, and when the baseline does."""

    policy: str
    baseline: str


_CLAIMS = {
    "attack_rate": _Claims(
        later(
            'The attack rate is lowest under "{best}": {level}, which is {gain} below the baseline.'
        ),
        later("The attack rate is lowest with no measure at all."),
    ),
    "infections": _Claims(
        later('Infections are fewest under "{best}": {level}, which is {gain} below the baseline.'),
        later("Infections are fewest with no measure at all."),
    ),
    "attack_rate.unvaccinated": _Claims(
        later(
            'The unvaccinated fare best under "{best}": {level}, which is {gain} below the '
            "baseline."
        ),
        later("The unvaccinated fare best with no measure at all."),
    ),
}
_DAYS_LOST = {
    "days_lost.teaching": later("{days} pupil-days of school"),
    "days_lost.working": later("{days} working days"),
}


def summarise(
    title: str, runs: pd.DataFrame, unit: str, is_random: bool, warnings: list[str]
) -> Summary:
    results = Results(runs, of_means(is_random))
    sentences = list(answer(results))
    if is_random and results.replicates == 1:
        sentences.append(
            say("This is one random replicate. Run more to see how sure the result is.")
        )
    elif is_random:
        sentences.append(
            say(
                "Means of {count:,} replicates, paired across policies. Intervals and ± are 95% "
                "and cover chance alone, not doubt about the assumptions.",
                count=results.replicates,
            )
        )
    else:
        sentences.append(
            say("These figures follow exactly from the assumptions, and are only as sure as those.")
        )
    return Summary(title, sentences, results.grids(unit), [*map(retell, warnings)])


def answer(results: Results) -> Iterator[str]:
    # With births or reinfection the attack rate can pass 100%, and then counts read better.
    is_share = all(results.mean(p, "attack_rate").mean <= 1 + 1e-9 for p in results.tables)
    rate, count = results.mean(BASELINE, "attack_rate"), results.mean(BASELINE, "infections")
    if is_share:
        yield say(
            "With no measure, the attack rate is {rate}: {count} new infections.",
            rate=with_interval(_as_share(rate, results.tables[BASELINE]["attack_rate"]), 100, "%"),
            count=with_interval(_alone(count)),
        )
    else:
        yield say(
            "With no measure, there are {count} new infections over the run. That is {times} "
            "times the population at the start.",
            count=with_interval(count),
            times=with_interval(_alone(rate)),
        )
    yield from _dying_out(results)
    if len(results.tables) > 1:
        outcomes = ["attack_rate", "attack_rate.unvaccinated"] if is_share else ["infections"]
        rankings = (joined(*_ranking(results, o)) for o in outcomes if o in results.columns)
        yield from filter(None, rankings)
        best = min(results.tables, key=lambda policy: results.mean(policy, outcomes[0]).mean)
        if best != BASELINE and (price := joined(*_price(results, best))):
            yield price
        if "net_benefit" in results.columns:
            yield _best_value(results)
    yield from _caveats(results)


def _alone(value: Estimate) -> Estimate:
    return value._replace(low=math.nan, high=math.nan)


def _as_share(mean: Estimate, values: pd.Series) -> Estimate:
    """With few replicates, Student's interval can reach past what is possible."""
    return mean._replace(low=max(mean.low, 0), high=min(mean.high, max(1, values.max())))


def _dying_out(results: Results) -> Iterator[str]:
    table = results.tables[BASELINE]
    if "died_out" in table and len(table) > 1 and table["died_out"].any():
        chance = with_interval(results.mean(BASELINE, "died_out"), 100, "%")
        text = say(
            "The outbreak dies out early in {chance} of {replicates}.",
            chance=chance,
            replicates=results.noun,
        )
        rest = results.intervals.of_values(table.loc[table["died_out"] == 0, "attack_rate"])
        if results.intervals is not SPREADS and not math.isnan(rest.mean):
            rate = with_interval(rest, 100, "%")
            text = joined(text, say("In the others, the attack rate is {rate}.", rate=rate))
        yield text


def _ranking(results: Results, outcome: str) -> Iterator[str]:
    means = {policy: results.mean(policy, outcome) for policy in results.tables}
    ranked = sorted(
        (p for p in means if not math.isnan(means[p].mean)), key=lambda p: means[p].mean
    )
    if len(ranked) < 2:
        return
    scale, unit, step = (1, "", "") if outcome == "infections" else (100, "%", say(" points"))
    best, *others = ranked
    leads = {other: results.gain(best, other, outcome) for other in others}
    ties = [p for p, lead in leads.items() if lead.low <= 1e-7 * means[p].mean or lead.mean == 0]
    if best != BASELINE:
        gain = with_interval(results.gain(best, BASELINE, outcome), scale, step)
        level = with_interval(_alone(means[best]), scale, unit)
        yield say(_CLAIMS[outcome].policy, best=best, level=level, gain=gain)
    if len(ties) == len(others) > 2 and best != BASELINE:
        yield (
            say(
                '"{best}" cannot be told apart in this from any other policy, or from no measure.',
                best=best,
            )
            if len(ranked) == len(results.tables)
            else tie(best, ties)
        )
    elif ties:
        yield tie(best, ties)
    elif best == BASELINE:
        yield say(_CLAIMS[outcome].baseline)
    elif others[0] != BASELINE:
        lead = with_interval(leads[others[0]], scale, step)
        yield say('It leads the next best, "{second}", by {lead}.', second=others[0], lead=lead)


def _price(results: Results, policy: str) -> Iterator[str]:
    table = results.tables[policy]
    if "fired" in table and 0 < (share := table["fired"].mean()) < 1:
        yield say(
            '"{policy}" is triggered in only {some:,} of {all:,} {replicates}.',
            policy=policy,
            some=round(share * len(table)),
            all=len(table),
            replicates=results.noun,
        )
    lost = [
        say(words, days=with_interval(_alone(days)))
        for outcome, words in _DAYS_LOST.items()
        if outcome in table and (days := results.gain(BASELINE, policy, outcome)).mean > 0
    ]
    if lost:
        yield say(
            'As a mean of all {replicates}, "{policy}" costs {days}.'
            if results.intervals.is_random and len(table) > 1
            else '"{policy}" costs {days}.',
            policy=policy,
            days=say(" and ").join(lost),
            replicates=results.noun,
        )


def tie(best: str, others: list[str]) -> str:
    if len(others) == 1:
        first, second = policy_name(best), policy_name(others[0])
        return say(
            '"{first}" and "{second}" cannot be told apart in this.', first=first, second=second
        )
    return say(
        '"{first}" cannot be told apart in this from any of {others}.',
        first=policy_name(best),
        others=quoted_policies(others),
    )


def _best_value(results: Results) -> str:
    net = {p: results.mean(p, "net_benefit") for p in results.tables if p != BASELINE}
    best = max(net, key=lambda policy: net[policy].mean)
    if net[best].high < 0:
        return say("No policy saves as much as it costs.")
    ties = [p for p in net if p != best and results.gain(p, best, "net_benefit").low <= 0]
    return joined(
        say(
            'The net benefit is highest under "{best}": {net}, in the scenario\'s unit of money.',
            best=best,
            net=with_interval(net[best]),
        ),
        tie(best, ties) if ties else "",
        say("It may not pay for itself.") * (net[best].low <= 0),
    )


def _caveats(results: Results) -> Iterator[str]:
    for policy, table in results.tables.items():
        if "fired" in table and (table["fired"] == 0).all():
            yield say('The trigger of "{policy}" is never reached.', policy=policy)
    if "step_error.infections" in results.columns:
        errors = {
            policy: error / (results.mean(policy, "infections").mean - error)
            for policy in results.tables
            if (error := results.mean(policy, "step_error.infections").mean)
        }
        if errors:
            worst = max(errors, key=lambda policy: abs(errors[policy]))
            yield say(
                "These are fixed steps. They put the infections out by up to {error:+.2%} (under "
                '"{policy}") from the solution of the equations.',
                error=errors[worst],
                policy=policy_name(worst),
            )
