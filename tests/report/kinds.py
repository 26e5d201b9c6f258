"""One small result of every kind, with names that would do harm if they were not kept as text."""

import numpy as np
import pandas as pd

import hayari

TITLE = "=1+1 </script><img src=x onerror=\"window.hit=1\"> {0} {{x}} [red]学級閉鎖 & 'q'"
POLICY = '=SUM(A1) <b>"休校"</b> {policy}</svg><script>window.hit=1</script>'
SERIES = "@患者 <i>{name}</i>"
CASES = [1, 3, 4, 9, 12, 21, 30, 38, 55, 61, 70, 66, 60, 52, 41, 30]
DATA = pd.DataFrame({"day": np.arange(1, len(CASES) + 1), SERIES: CASES})
SIR = hayari.Scenario(
    {
        "title": TITLE,
        "run": {"duration": 30, "replicates": 8},
        "parameters": {"beta": 0.7, "回復": 0.3, "cut": 0.5, "spare": 1},
        "population": {"size": 800},
        "model": {
            "compartments": ["S", "感染者", "R"],
            "initial": {"感染者": 4},
            "flows": {
                "infections": {
                    "from": "S",
                    "to": "感染者",
                    "rate": "beta * 感染者 / N",
                    "infection": True,
                },
                "recoveries": {"from": "感染者", "to": "R", "rate": "回復"},
            },
        },
        "policies": {
            POLICY: [{"measure": "set", "parameters": {"beta": "beta * cut"}, "at": 18}],
            "007": [{"measure": "set", "parameters": {"spare": 2}}],
        },
        "fit": {
            "estimate": {"beta": [0.2, 2]},
            "observe": [{"column": SERIES, "model": "infections"}],
            "starts": 2,
        },
        "sweep": {"grid": {"cut": [0.3, 0.6], "回復": [0.2, 0.3]}},
        "notes": {"beta": "tuned: <u>by eye</u>", "回復": "仮定", "cut": "Saito et al. 2013"},
    }
)


def _estimate(folder, function, table, **options):
    table.to_csv(file := folder.parent / "患者 & data.csv", index=False)
    result = function(file, **options)
    result.save(folder)
    return result


def _tree():
    rng = np.random.default_rng(1)
    onsets, infectors = [0], [""]
    for case in range(1, 25):
        infectors.append(f"=症例<{(case - 1) // 2}>")
        onsets.append(onsets[(case - 1) // 2] + int(rng.integers(4, 9)))
    names = [f"=症例<{case}>" for case in range(25)]
    columns = {"case": names, "infector": infectors, "onset": onsets}
    return pd.DataFrame(columns | {"delay": rng.integers(0, 5, 25)})


def makers(folder_of):
    """By kind, what makes a result in a folder."""
    random = SIR.replace({"run.engine": "stochastic"})
    return {
        "run": lambda out: hayari.run(random, policies=[POLICY], workers=1, out=out),
        "fit": lambda out: hayari.fit(SIR, DATA, out=out),
        "under_fit": lambda out: hayari.run(SIR, fit=folder_of("fit"), workers=1, out=out),
        "forecast": lambda out: hayari.forecast(
            random.replace({"forecast.replicates": 20}), DATA, particles=100, out=out
        ),
        "sweep": lambda out: hayari.sweep(SIR, workers=1, out=out),
        "growth": lambda out: _estimate(
            out, hayari.estimate_growth, DATA, generation_time=3, generation_sd=1, cumulative=False
        ),
        "rt": lambda out: _estimate(
            out, hayari.estimate_rt, DATA, serial_interval=3, serial_sd=1, window=3
        ),
        "isolation": lambda out: _estimate(
            out, hayari.estimate_isolation, _tree(), incubation=4, incubation_sd=1
        ),
    }


KINDS = list(makers(None))
