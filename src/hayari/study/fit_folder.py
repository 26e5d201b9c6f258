"""A fit's output folder. Its manifest holds the data as read, so that it can repeat the fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hayari.data.series import Series
from hayari.errors import InputError
from hayari.inference.observations import Rows
from hayari.inference.result import TABLES, Fitted
from hayari.scenario.files import MANIFEST, plain
from hayari.scenario.scenario import Scenario
from hayari.study import folder
from hayari.study.csv_files import read_csv, write_csv
from hayari.study.fitting import require_fit

REPORT, POSTERIOR = "report.html", "posterior.json"
FILES = (*(f"{name}.csv" for name in TABLES), REPORT, POSTERIOR)


def save_fit(
    path: Path, scenario: Scenario, series: Series, fitted: Fitted, texts: dict[str, str]
) -> None:
    """`texts` are more files, by name."""
    tables = {name: getattr(fitted, name) for name in TABLES}
    tables["draws"] = fitted.draws.reset_index(allow_duplicates=True)
    writers: dict[str, Any] = {f"{n}.csv": partial(write_csv, t) for n, t in tables.items()}
    writers |= {n: partial(Path.write_text, data=t, encoding="utf-8") for n, t in texts.items()}
    columns = {
        name: column.astype(str).tolist()
        if column.dtype.kind == "M"
        else column.astype(object).where(column.notna(), None).tolist()
        for name, column in series.table.items()
    }
    manifest = {
        "hayari": version("hayari"),
        "libraries": {name: version(name) for name in ("numpy", "scipy", "numba", "emcee")},
        "seed": scenario._document.run.seed,
        "fit": fitted.facts,
        "warnings": fitted.warnings,
        "scenario": scenario.to_dict(),
        "reading": _reading(scenario),
        "data": vars(series) | {"table": columns},
    }
    folder.write_folder(path, writers, manifest)


def open_fit(path: Path) -> tuple[Scenario, Series, Fitted]:
    with _manifest_of(path) as manifest:
        tables = {name: read_csv(path / f"{name}.csv") for name in TABLES}
        estimates, draws = tables["estimates"], tables["draws"]
        tables["curves"] = tables["curves"].astype({"series": str})
        tables["draws"] = (
            draws.set_index(["chain", "draw"])
            .set_axis(list(estimates["name"][: draws.shape[1] - 2]), axis=1)
            .astype(float)
        )
        fitted = Fitted(**tables, facts=manifest["fit"], warnings=manifest["warnings"])
        scenario = Scenario(manifest["scenario"], str(path / MANIFEST), path)
        if not (
            len(draws)
            and np.isfinite(fitted.draws[list(require_fit(scenario).estimate)]).all(axis=None)
        ):
            raise ValueError
        return scenario, _series(manifest["data"]), fitted


def stored_data(scenario: Scenario) -> tuple[str, Series] | None:
    """The name and the data of the fit whose manifest `scenario` was read from, if it was."""
    path = Path(scenario.name)
    if path.name != MANIFEST or "fit" not in folder.read_manifest(path.parent):
        return None
    with _manifest_of(path.parent) as manifest:
        if manifest["reading"] != _reading(scenario):
            cause = "this holds the data only as they were read then. To read them another way"
            raise InputError(f"{cause}, give the file with `data`.")
        return manifest["fit"]["data"], _series(manifest["data"])


@contextmanager
def _manifest_of(path: Path) -> Iterator[dict[str, Any]]:
    manifest = folder.read_manifest(path)
    if "fit" not in manifest:
        raise InputError("this folder does not hold the result of a fit", file=str(path))
    try:
        yield manifest
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError("the files of this fit were changed or damaged", file=str(path)) from None


def _reading(scenario: Scenario) -> Any:
    return plain(asdict(require_fit(scenario).reading))


def _series(stored: dict[str, Any]) -> Series:
    is_dated = stored["unit"] != "number"
    columns = {
        name: np.array(cells, "datetime64[D]" if is_dated and name in Rows._fields else float)
        for name, cells in stored["table"].items()
    }
    words = (tuple(stored[key]) for key in ("cumulative", "notes", "warnings"))
    return Series(pd.DataFrame(columns), stored["unit"], *words)
