"""Time 10,000 particles over a whole season of `flu-waves`, on one core.

python benchmarks/particles.py [FILE SEASON]

With no file, it takes the bundled half season and forecasts the other half.
"""

import sys
import time

import hayari

PARTICLES, REPEATS = 10_000, 3


def main() -> None:
    data, options = (sys.argv[1], {"season": int(sys.argv[2])}) if sys.argv[1:] else (None, {})
    hayari.forecast("flu-waves", data, particles=50, policies=[], **options)  # Compiles.
    for _ in range(REPEATS):
        wall, cpu = time.perf_counter(), time.process_time()
        hayari.forecast("flu-waves", data, particles=PARTICLES, policies=[], **options)
        print(
            f"filter, smoother and forecast: {time.perf_counter() - wall:.2f} s, "
            f"{time.process_time() - cpu:.2f} s of CPU"
        )


if __name__ == "__main__":
    main()
