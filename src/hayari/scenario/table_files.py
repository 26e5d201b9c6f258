"""Put the tables that a scenario names into its content, so that a manifest can repeat the run."""

from pathlib import Path
from typing import Any

from hayari.errors import InputError, quote


def inline_tables(content: dict[str, Any], *folders: Path) -> None:
    """Replace each file name with the file's table, from the first of `folders` that has it."""
    strata = content.get("strata")
    for key in ("sizes", "contacts") if isinstance(strata, dict) else ():
        if isinstance(name := content["strata"].get(key), str):
            from hayari.data.labelled import read_matrix, read_values

            read = read_values if key == "sizes" else read_matrix
            content["strata"][key] = read(_find(name, folders, f"strata.{key}"))


def _find(name: str, folders: tuple[Path, ...], place: str) -> Path:
    try:
        return next(path for folder in folders if (path := folder / name).is_file())
    except (StopIteration, OSError, ValueError):
        cause = f"there is no file {quote(name)} in {quote(folders[0].absolute())}"
        raise InputError(cause, place) from None
