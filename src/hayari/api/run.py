"""Run a scenario, and keep or reopen the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from hayari import __version__
from hayari.errors import InputError, in_file
from hayari.model.model import understand
from hayari.report.contrasts import contrast_grids
from hayari.report.grid import Summary
from hayari.report.page import as_html
from hayari.report.summary import summarise
from hayari.report.terminal import as_text
from hayari.scenario.files import MANIFEST
from hayari.scenario.scenario import Scenario, as_scenario
from hayari.study import folder
from hayari.study.compare import compare, contrast
from hayari.study.csv_files import read_csv, write_csv
from hayari.study.simulate import Progress, simulate

_TABLES = ("runs", "series", "comparison")
_REPORT = "report.html"


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The tables of one run. Printing it gives the answer in words."""

    scenario: Scenario
    runs: pd.DataFrame
    series: pd.DataFrame
    comparison: pd.DataFrame
    line_list: pd.DataFrame | None
    warnings: list[str]

    @property
    def contrasts(self) -> pd.DataFrame:
        """Like `comparison`, for the pairs of policies in the scenario's `[contrasts]`."""
        document = self.scenario._document
        return contrast(self.runs, document.contrasts, document.run.is_random)

    def save(self, path: str | Path) -> None:
        """Write the output folder. Only an earlier result's unchanged files are ever replaced."""
        tables = {f"{name}.csv": getattr(self, name) for name in (*_TABLES, "line_list")}
        if self.scenario._document.contrasts:
            tables["contrasts.csv"] = self.contrasts
        writers: dict[str, Any] = {
            n: partial(write_csv, t) for n, t in tables.items() if t is not None
        }
        writers[_REPORT] = lambda file: file.write_text(as_html(self._summary()), encoding="utf-8")
        manifest = {
            "hayari": __version__,
            "libraries": {name: version(name) for name in ("numpy", "scipy", "numba")},
            "seed": self.scenario._document.run.seed,
            "policies": list(self.runs["policy"].unique()),
            "warnings": self.warnings,
            "scenario": self.scenario.to_dict(),
        }
        folder.write_folder(Path(path), writers, manifest)

    def _summary(self) -> Summary:
        run = self.scenario._document.run
        summary = summarise(
            self.scenario.title, self.runs, run.time_unit, run.is_random, self.warnings
        )
        first, *others = summary.grids
        return replace(
            summary, grids=[first, *contrast_grids(self.contrasts, run.time_unit), *others]
        )

    def __repr__(self) -> str:
        return as_text(self._summary())

    def _repr_html_(self) -> str:
        return as_html(self._summary(), whole_page=False)


def run(
    scenario: Scenario | str | Path,
    *,
    policies: Sequence[str] | None = None,
    workers: int | None = None,
    line_list: bool = False,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Result:
    """Compare the policies, or only those named, with the baseline on paired random numbers.

    `workers` is the number of threads, and never changes the result. `line_list` also records who
    infected whom. `out` is a folder to save to, checked before the run. `progress` is called with
    the runs done and the runs in all.
    """
    scenario = as_scenario(scenario)
    if out is not None:
        names = [f"{name}.csv" for name in (*_TABLES, *["line_list"] * line_list)]
        names += ["contrasts.csv"] * bool(scenario._document.contrasts)
        folder.require_writable(Path(out), [*names, _REPORT])
    with in_file(scenario.name):
        model = understand(scenario._document)
        chosen = [policies] if isinstance(policies, str) else policies
        tables = simulate(model, chosen, workers, line_list, progress)
    comparison = compare(tables.runs, model.document.run.is_random)
    result = Result(
        scenario, tables.runs, tables.series, comparison, tables.line_list, tables.warnings
    )
    if out is not None:
        result.save(out)
    return result


def open_result(path: str | Path) -> Result:
    """Read an output folder back."""
    path = Path(path)
    manifest = folder.read_manifest(path)
    if "runs.csv" not in manifest["files"]:
        raise InputError("this folder does not hold the result of a run", file=str(path))
    scenario = Scenario(manifest["scenario"], str(path / MANIFEST), path)
    runs, series, comparison = (read_csv(path / f"{name}.csv") for name in _TABLES)
    line_list = read_csv(path / "line_list.csv") if "line_list.csv" in manifest["files"] else None
    return Result(scenario, runs, series, comparison, line_list, manifest["warnings"])
