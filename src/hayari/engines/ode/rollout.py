"""A vaccination campaign under way: which group is being dosed, and how fast."""

import math

import numpy as np

from hayari.engines.interpreter import Registers
from hayari.engines.ode.equations import Equations
from hayari.engines.ode.kernels import Vector
from hayari.model.states import UNDOSED
from hayari.model.vaccination import Campaign


class Rollout:
    def __init__(self, equations: Equations, k: int, moment: float) -> None:
        """A group that would run out of people within `moment` is finished at once."""
        self._flat, self._dosing = equations.flat, equations.flat.dosings[k]
        self._turns, self._taps = equations.turns[k], equations.taps[k]
        self._doses, self._passed = equations.slots["doses", k], equations.slots["passed", k]
        self._moment = moment
        self.campaign: Campaign = self._dosing.campaign
        self.began = self.ended = math.nan
        self.due = math.inf  # When the present group has had its doses, or the period ends.
        self.watched: list[int] = []
        self._group, self._goal, self._eligible = -1, 0.0, 0.0

    def begin(self, now: float, y: Vector) -> None:
        campaign, flat, people = self.campaign, self._flat, y[: len(self._flat.states)]
        members = [self._dosing.group == group for group in range(len(campaign.groups))]
        self._quotas = [
            max(0.0, campaign.coverage * people[m].sum() - people[m & flat.is_dosed].sum())
            for m in members
        ]
        undosed = np.array([state.status == UNDOSED for state in flat.states])
        self._eligible = float(people[undosed & (self._dosing.group >= 0)].sum())
        self._plan = min(sum(self._quotas), campaign.doses)
        self._pace = campaign.pace
        if math.isnan(self._pace):
            self._pace = (
                self._plan / campaign.period if 0 < campaign.period < math.inf else math.inf
            )
        self.began, self.due = now, now

    def update(self, now: float, y: Vector, values: Registers) -> None:
        """Finish the present group if its time has come or it has run dry, and open the next."""
        if not math.isnan(self.ended) or math.isnan(self.began):
            return
        if now < self.due and not values[self._taps[self._group].is_dry]:
            return
        is_paced = self._pace < math.inf
        last = self.began + self.campaign.period if is_paced else math.inf
        while self._group < len(self._taps):
            if self._group >= 0:
                tap = self._taps[self._group]
                values[tap.pace], values[tap.dregs] = 0.0, 1.0
                if now < last:
                    self._give(self._goal - y[self._doses], y)
            self._group += 1
            if self._group == len(self._taps) or now >= last or not self._pace:
                break
            wanted = min(self._quotas[self._group], self._plan - y[self._doses])
            self._goal = y[self._doses] + wanted
            dregs = self._pace * self._moment
            if is_paced and wanted > 1e-9 * self._plan and self._pool(y) > dregs * (1 + 1e-9):
                tap = self._taps[self._group]
                values[tap.pace], values[tap.dregs] = self._pace, dregs
                self.due = min(max(now + wanted / self._pace, math.nextafter(now, math.inf)), last)
                self.watched = [tap.is_dry]
                return
        self.ended, self.due, self.watched = now, math.inf, []

    def _pool(self, y: Vector) -> float:
        """How many of the group could still get a dose."""
        turns = self._turns[self._group]
        return float(sum(y[t.source] * t.chance for t in turns if t.counter == self._doses))

    def _give(self, doses: float, y: Vector) -> None:
        if doses <= 0:
            return
        called, before = doses / max(self._pool(y), doses), y.copy()
        for turn in self._turns[self._group]:
            people = called * turn.chance * before[turn.source]
            y[[slot for slot in (turn.target, turn.counter) if slot >= 0]] += people
            y[turn.source] = before[turn.source] * (1 - called)

    def doses(self, y: Vector) -> float:
        return float(y[self._doses])

    def tests(self, y: Vector) -> float:
        if (screening := self.campaign.screening) is None:
            return 0.0
        return max(float(y[self._doses] + y[self._passed]), self._eligible * screening.everyone)

    def time_in_force(self, now: float) -> float:
        if math.isnan(self.began):
            return 0.0
        return (now if math.isnan(self.ended) else self.ended) - self.began
