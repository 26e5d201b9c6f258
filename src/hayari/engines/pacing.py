"""How many doses a campaign gives, and when, on the engines that count whole people.

Each dose has a slot of 1 / pace, and is given in the middle of it. `Campaign` has the rules.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hayari.jit import Record, compiled, inline
from hayari.model.vaccination import Campaign

# The fields that an engine's record of a campaign starts with. The settings come first. It is in
# force from when it `began` until it `ends`, and its slots are counted from `origin`. Of its
# `stock` of doses it means to give `plan`.
PACING = "coverage doses supply period takes_over began ends origin pace stock plan given"
_ROUNDING = 1e-9  # Of a period.


def fill_pacing(row: Record, campaign: Campaign) -> None:
    row["coverage"], row["period"] = campaign.coverage, campaign.period
    row["doses"] = np.floor(campaign.doses + 0.5) if campaign.pace != 0 else 0
    row["supply"], row["takes_over"] = campaign.pace, campaign.takes_over


@inline
def reset_pacing(campaign: Record) -> None:
    campaign.began = campaign.ends = math.inf
    campaign.plan = campaign.given = 0.0


@inline
def quota(campaign: Record, living: float, dosed: float) -> float:
    return float(max(np.floor(campaign.coverage * living + 0.5) - dosed, 0.0))


@compiled
def plan_doses(campaigns: NDArray[np.void], number: int, quotas: float) -> None:
    """Set the pace and the plan of a campaign that has begun, from the sum of its quotas."""
    campaign = campaigns[number]
    campaign.origin, campaign.stock = campaign.began, campaign.doses
    if campaign.takes_over and campaign.doses:
        _take_over(campaign, campaigns[number - 1])
    plan, pace = min(quotas, campaign.stock), campaign.supply
    if math.isnan(pace):
        pace = plan / campaign.period if plan and campaign.period < math.inf else math.inf
    campaign.ends = campaign.began
    if plan and pace < math.inf:
        last = campaign.began + campaign.period
        campaign.ends = min(campaign.origin + plan / pace, last)
        slots = (campaign.period + (campaign.began - campaign.origin)) * pace
        plan = min(plan, np.floor(slots + 0.5))
    campaign.plan, campaign.pace = plan, pace


@inline
def _take_over(campaign: Record, before: Record) -> None:
    """The slots run on unbroken, or each round's rounding would add to a small supply."""
    if before.ends >= campaign.began - _ROUNDING * (before.ends - before.began):
        campaign.origin = before.origin + before.given / before.pace
        campaign.stock += before.stock - before.given
        before.plan, before.ends = before.given, campaign.began


@inline
def finish(campaign: Record) -> None:
    """End a campaign that has nobody left to dose."""
    used_until = campaign.origin + campaign.given / campaign.pace
    campaign.plan = campaign.given
    campaign.ends = max(min(used_until, campaign.ends), campaign.began)


@inline
def next_due(campaign: Record, lot: float) -> float:
    """The middle of the next `lot` slots, or infinity if the plan is done."""
    if campaign.given >= campaign.plan:
        return math.inf
    return float(max(campaign.origin + (campaign.given + lot / 2) / campaign.pace, campaign.began))


@inline
def time_dosing(campaign: Record, now: float) -> float:
    return float(min(campaign.ends, now) - min(campaign.began, now))
