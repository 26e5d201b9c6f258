"""Measure what a report adds to each kind of result: seconds, and its size.

Run `python benchmarks/report.py`, or name some cases. Each report is made in a new process, so
the time includes loading the chart renderer, in a process of its own.
It exits with 1 if one is past 2 s or 5 MB.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import hayari

MOST_SECONDS, MOST_BYTES = 2, 5_000_000
EBOLA = Path(hayari.__file__).with_name("examples") / "ebola-growth-simulated.csv"
CITY = {"population.scale": 0.02, "run.replicates": 3}
DELAY = {"generation_time": 15, "generation_sd": 9}

CASES = {
    "run-10000": lambda out: hayari.run("classroom-seven-off", out=out),
    "run-city": lambda out: hayari.run(hayari.load("tokyo-vaccination").replace(CITY), out=out),
    "run-closures": lambda out: hayari.run(hayari.load("tokyo-closures").replace(CITY), out=out),
    "run-ode": lambda out: hayari.run("age-groups", out=out),
    "fit": lambda out: hayari.fit("bse", out=out),
    "forecast": lambda out: hayari.forecast(
        "flu-waves", particles=1000, until="2031-W02", backtest=True, out=out
    ),
    "sweep": lambda out: hayari.sweep("closure-threshold", workers=1, out=out),
    "growth": lambda out: hayari.estimate_growth(EBOLA, cumulative=True, **DELAY).save(out),
    "rt": lambda out: hayari.estimate_rt(
        EBOLA, serial_interval=15, serial_sd=9, cumulative=True
    ).save(out),
    "isolation": lambda out: hayari.estimate_isolation("smallpox-tree").save(out),
}


def measure(folder: str, lang: str) -> None:
    result = hayari.open_result(folder)
    started = time.perf_counter()
    page = result.report(lang)
    whole = time.perf_counter() - started
    result._summary()
    print(whole, time.perf_counter() - started - whole, len(page.encode()), page.count("<figure"))


def main(names: list[str]) -> int:
    print(f"{'case':<14}{'lang':<4}{'report, s':>10}{'of it words, s':>16}{'MB':>7}{'charts':>8}")
    is_within = True
    for name in names or CASES:
        with tempfile.TemporaryDirectory() as folder:
            CASES[name](folder)
            for lang in ("en", "ja"):
                command = [sys.executable, __file__, "--measure", folder, lang]
                whole, words, size, charts = map(float, subprocess.check_output(command).split())
                figures = f"{whole:>10.2f}{words:>16.2f}{size / 1e6:>7.2f}{charts:>8.0f}"
                print(f"{name:<14}{lang:<4}{figures}", flush=True)
                is_within &= whole <= MOST_SECONDS and size < MOST_BYTES
    return int(not is_within)


if __name__ == "__main__":
    sys.exit(measure(*sys.argv[2:]) if sys.argv[1:2] == ["--measure"] else main(sys.argv[1:]))
