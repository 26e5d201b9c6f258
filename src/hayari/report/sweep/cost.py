"""What a dry run found."""

from hayari.report.grid import Grid, Summary
from hayari.report.sweep.words import core_time, counted, plain
from hayari.study.sweep.cost import Needs, Trial


def summarise_cost(title: str, trial: Trial) -> Summary:
    whole = trial.design
    sentences = [
        f"The design has {counted(whole.points, 'point')}, each with "
        f"{counted(trial.replicates, 'replicate')} of the baseline and {trial.policies - 1} more "
        f"{'policy' if trial.policies == 2 else 'policies'}: {counted(whole.runs, 'run')}.",
        f"It needs about {core_time(whole.core_hours)} of this machine, judging by "
        f"{counted(trial.points_tried, 'point')} at random. Nothing was saved.",
    ]
    if trial.memory_bytes:
        sentences.append(
            f"One worker took {_size(trial.memory_bytes)} of memory. Each process more takes as "
            f"much, and each thread more about {_size(max(trial.memory_bytes_a_thread, 1 << 20))}."
        )
    if trial.failures:
        sentences.append(
            f"Warning: {len(trial.failures)} of those points failed. The first: {trial.failures[0]}"
        )
    cases = {"whole design": whole} | ({"the fraction": trial.fraction} if trial.fraction else {})
    columns = [_cells(needs, trial) for needs in cases.values()]
    rows = [[name, *(cells[name] for cells in columns)] for name in columns[0]]
    note = "Points share a baseline where they can, so there may be fewer simulations than runs."
    return Summary(title, sentences, [Grid("What it needs", ["", *cases], rows, note)])


def _cells(needs: Needs, trial: Trial) -> dict[str, str]:
    return {
        "points": f"{needs.points:,}",
        "runs": f"{needs.runs:,}",
        "simulations": f"{needs.simulations:,}",
        **({"populations": f"{needs.populations:,}"} if needs.populations else {}),
        "core-hours": plain(needs.core_hours),
        "disk": _size(needs.runs * trial.disk_bytes_a_run),
    }


def _size(size: float) -> str:
    for unit in ("KiB", "MiB", "GiB", "TiB"):  # noqa: B007
        if (size := size / 1024) < 1000:
            break
    return f"{plain(size)} {unit}"
