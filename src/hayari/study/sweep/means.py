"""Each point's means over its replicates, read from the store a part at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from hayari.scenario.schema import BASELINE
from hayari.study.compare import RATIOS
from hayari.study.sweep.design import POINT
from hayari.study.sweep.question import Question
from hayari.study.sweep.sampling import Numbers
from hayari.study.sweep.store import Store

MOST_POINTS = 250_000  # Past this, a random sample of the points is analysed.

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Means:
    """The arrays are by point and policy, with the baseline first."""

    points: Numbers
    outcome: Array
    benefit: Array  # The paired change from the baseline, positive when it is for the better.
    margin: Array  # Half the width of the benefit's 95% interval.

    def only(self, rows: NDArray[np.bool_]) -> "Means":
        return Means(self.points[rows], self.outcome[rows], self.benefit[rows], self.margin[rows])

    def responses(self, policies: list[str]) -> Iterator[tuple[str, str, Array]]:
        """Each policy's outcome and benefit, where these are defined at all."""
        for number, policy in enumerate(policies):
            for name in ("outcome", "benefit") if number else ("outcome",):
                if np.isfinite(values := getattr(self, name)[:, number]).any():
                    yield policy, name, values


def parts_of(store: Store, question: Question) -> Iterator[tuple[Means, dict[str, Array]]]:
    """With the means of each column that has a limit."""
    for number in store.runs.numbers():
        have = store.runs.names(number)
        wanted = have if question.outcome in RATIOS else [question.outcome, *question.limits]
        names = list(dict.fromkeys([POINT, "policy", "replicate", *wanted]))
        runs = store.runs.read(number, [n for n in names if n in have]).to_pandas()
        yield _means(runs.reindex(columns=names), question)


def _means(runs: pd.DataFrame, question: Question) -> tuple[Means, dict[str, Array]]:
    design = question.design
    # Every policy has the same rows in the same order, so these line up.
    tables = [runs[runs["policy"] == name].reset_index(drop=True) for name in design.policies]
    baseline = tables[design.policies.index(BASELINE)]
    points = baseline[POINT].to_numpy()

    def by_point(columns: list[pd.Series]) -> Any:
        values = np.column_stack(columns).astype(float)
        return pd.DataFrame(np.where(np.isfinite(values), values, np.nan)).groupby(points)

    if ratio := RATIOS.get(question.outcome):
        sides = [ratio.sides(table, baseline) for table in tables]
        above, below = (by_point(list(side)).mean() for side in zip(*sides, strict=True))
        outcome = (above / below.where(below > 0)).to_numpy(copy=True)
        outcome[:, 0] = np.nan
        benefit = margin = np.full_like(outcome, np.nan)
    else:
        values = [table[question.outcome] for table in tables]
        outcome = by_point(values).mean().to_numpy()
        gains = by_point([question.sign * (own - values[0]) for own in values])
        benefit, counts = gains.mean().to_numpy() + 0.0, gains.count().to_numpy()
        margin = stdtrit(counts - 1, 0.975) * gains.sem().to_numpy()
        if not design.is_random:
            margin = benefit * 0
    limited = {n: by_point([t[n] for t in tables]).mean().to_numpy() for n in question.limits}
    return Means(np.unique(points), outcome, benefit, margin), limited


class Sample:
    """Keeps the points whose turns come first in the design's random order."""

    def __init__(self, question: Question) -> None:
        self._design = question.design
        self._kept: list[Means] = []
        self._ranks: list[Numbers] = []
        self._cut = self._design.size
        self.count, self.last_rank = 0, -1

    def add(self, means: Means) -> None:
        ranks = self._design.rank(means.points)
        self.count += len(ranks)
        self.last_rank = max(self.last_rank, int(ranks.max()))
        self._kept.append(means.only(ranks <= self._cut))
        self._ranks.append(ranks[ranks <= self._cut])
        if sum(map(len, self._ranks)) > 1.25 * MOST_POINTS:
            self.whole()

    def whole(self) -> Means:
        ranks = np.concatenate(self._ranks)
        fields = zip(*(vars(means).values() for means in self._kept), strict=True)
        means = Means(*map(np.concatenate, fields))
        if len(ranks) > MOST_POINTS:
            self._cut = int(np.partition(ranks, MOST_POINTS - 1)[MOST_POINTS - 1])
            means, ranks = means.only(ranks <= self._cut), ranks[ranks <= self._cut]
        self._kept, self._ranks = [means], [ranks]
        return means
