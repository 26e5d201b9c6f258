"""Random scenarios that combine strata, stages, triggers, campaigns and costs, each from a seed."""

import random

import hayari

PEOPLE, DURATION = 10_000, 60
SIZES = {"0-19": 3000, "20-64": 5000, "65+": 2000}
DOSE, TEST, CASE = 3, 2, 40  # Prices.


class RandomScenario:
    """Its policy "plan" is to be compared with the baseline. All values are made up."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.seed = seed
        self.has_ages = self.maybe(0.6)
        self.method = rng.choice(["exact", "leap"])
        self.step = rng.choice([0.25, 0.4])
        self.strata = {"sizes": SIZES}
        self.model = self._model()
        self.campaigns = [self._campaign() for _ in range(rng.randint(2, 3))]
        if self.maybe(0.6):  # They compete for the same people, up to the same coverage.
            shared = {"coverage": rng.choice([0.2, 0.4]), "who": self.campaigns[0].get("who", [{}])}
            self.campaigns = [campaign | shared for campaign in self.campaigns]
        self.plan = self.campaigns + [self._change() for _ in range(rng.randint(0, 2))]
        # What some engine cannot honour: a word that its refusal must hold.
        self.refusals = {}
        if self.maybe(0.3):
            self._add_what_an_engine_lacks()
        rng.shuffle(self.plan)
        self.parameters = {
            "beta": rng.uniform(0.45, 0.8),
            "risk": self.by_age(0.7, 1.3),
            "gamma": rng.uniform(0.2, 0.3),
        }

    def maybe(self, chance):
        return self.rng.random() < chance

    def by_age(self, low, high):
        if self.has_ages and self.maybe(0.6):
            return {age: self.rng.uniform(low, high) for age in SIZES}
        return self.rng.uniform(low, high)

    def _model(self):
        rng = self.rng
        flows = {
            "infections": {"from": "S", "to": "E", "rate": 0, "infection": True},
            "onsets": {"from": "E", "to": "I", "rate": 0.5, "stages": rng.randint(1, 3)},
            "recoveries": {"from": "I", "to": "R", "rate": "gamma", "stages": rng.randint(1, 2)},
        }
        model = {"compartments": ["S", "E", "I", "R"], "initial": {"I": 200}, "flows": flows}
        if self.maybe(0.4):
            model["initial"]["R"] = rng.choice([1000, 2500])
        if self.maybe(0.2):
            flows["waning"] = {"from": "R", "to": "S", "rate": 0.02}
        if self.maybe(0.4):
            flows["deaths"] = {"from": "I", "rate": rng.uniform(0.01, 0.06)}
            if self.maybe(0.7):
                flows["deaths"]["to"] = "D"
                model |= {"compartments": ["S", "E", "I", "R", "D"], "dead": ["D"]}
        return model

    def _trigger(self):
        rng, trigger = self.rng, {}
        if self.maybe(0.7):
            trigger["at"] = rng.choice([3, 7.5, 10, 20])
        if self.maybe(0.35):
            trigger["when"] = rng.choice(["I / N > 0.035", "S < 0.6 * N", "E + I > 500"])
            if self.maybe(0.4):
                trigger["check_every"] = rng.choice([1, 3])
        return trigger

    def _campaign(self):
        rng = self.rng
        campaign = {
            "measure": "vaccinate",
            "cost_per_day": rng.choice([50, 100]),
            **self._trigger(),
        }
        limits = {
            "coverage": rng.choice([0.2, 0.4, 0.7, 1]),
            "doses": rng.choice([500, 1500, 4000]),
            "doses_per_day": rng.choice([40, 100, 300]),
        }
        chosen = {*rng.choices(list(limits), weights=[2, 1, 3], k=2)}
        campaign |= {key: value for key, value in limits.items() if key in chosen}
        if self.maybe(0.4):
            campaign["for"] = rng.choice([5, 12.5, 30])
        if "when" not in campaign and self.maybe(0.45):
            campaign["every"] = rng.choice([7, 15])
        if self.has_ages and self.maybe(0.7):
            groups = [{"age": age} for age in (*SIZES, "0-64", "20+")]
            campaign["who"] = rng.sample([*groups, {}], rng.randint(1, 3))
        if self.maybe(0.25):
            campaign["test"] = {
                "sensitivity": rng.choice([0.8, 1]),
                "specificity": rng.choice([0.9, 1]),
                "everyone": int(self.maybe(0.3)),
            }
        vaccine = {
            "take": self.by_age(0.5, 1),
            "delay": rng.uniform(1, 8),
            "susceptibility": self.by_age(0.1, 0.6),
            "infectious_period": rng.uniform(0.5, 1),
        }
        return campaign | {"vaccine": {k: v for k, v in vaccine.items() if self.maybe(0.5)}}

    def _change(self):
        rng = self.rng
        name, factor = rng.choice([("beta", rng.uniform(0.6, 0.9)), ("gamma", rng.uniform(1, 1.4))])
        change = {"measure": "set", "parameters": {name: f"{factor} * {name}"}}
        if self.maybe(0.5):
            change = {"measure": "multiply", "parameters": {name: factor}}
        change |= {"cost_per_day": 70, **self._trigger()}
        if self.maybe(0.6):
            change["for"] = rng.choice([4, 10, 25])
        elif "when" in change and self.maybe(0.6):
            change |= {"when": "I / N > 0.035", "until": "I / N < 0.015"}
        return change

    def _add_what_an_engine_lacks(self):
        kinds = ["births", "isolate", *["ageing", "contacts"] * self.has_ages]
        kind = self.rng.choice(kinds)
        if kind == "isolate":
            self.plan.append({"measure": "isolate", "compliance": 0.3})
            self.refusals = dict.fromkeys(["ode", "stochastic"], '"isolate"')
        elif kind == "births":
            to = "S[0-19]" if self.has_ages else "S"
            self.model["flows"]["births"] = {"to": to, "rate": 40}
            self.refusals = {"agents": "births|strata"}
        else:
            contacts = {"contacts": [[6, 5, 1], [3, 8, 1], [1.5, 2.5, 3]], "normalise": True}
            self.strata |= contacts if kind == "contacts" else {"ageing": True}
            self.refusals = {"agents": "strata"}

    def on(self, engine, replicates=1):
        """Ages are strata, but on "agents" they are traits of people, where that says the same."""
        is_stratified = self.has_ages and (engine != "agents" or "agents" in self.refusals)
        share = "total(I) / total(N)" if is_stratified else "I / N"
        share = "contacts(I / N)" if "contacts" in self.strata else share
        content = {
            "run": {"engine": engine, "duration": DURATION, "every": 15, "seed": self.seed},
            "parameters": self.parameters,
            "population": {"size": PEOPLE},
            "model": self.model,
            "costs": {"dose": DOSE, "test": TEST, "illness": {"onsets": CASE}},
            "policies": {"plan": self.plan},
        }
        changes = {"model.flows.infections.rate": f"beta * risk * {share}"}
        if is_stratified:
            changes |= {"strata": self.strata}
        elif self.has_ages:
            changes |= {"population.ages": SIZES}
        if engine != "ode":
            changes |= {"run.replicates": replicates, "run.stored_replicates": replicates}
        if engine == "stochastic":
            changes["run.stochastic.method"] = self.method
        return hayari.Scenario(content).replace(changes)
