"""Put the tables that a scenario names into its content, so that a manifest can repeat the run."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from hayari.errors import InputError, quote, without_options
from hayari.scenario.folder import Folder

_MAY_BE_FILES = [
    ("strata", "sizes"),
    ("strata", "contacts"),
    ("population", "towns"),
    ("population", "lines"),
]


def inline_tables(
    content: dict[str, Any], *folders: Folder, replaced: Collection[str] = ()
) -> None:
    """Replace each file name with the file's table, from the first of `folders` that has it.

    A name is left as it is if it lies at or under one of the dotted paths in `replaced`.
    """
    for path, name in list(_file_names(content)):
        if _is_under(path, replaced):
            continue
        from hayari.data.labelled import read_matrix, read_values
        from hayari.scenario.city_files import read_lines, read_towns, read_trips

        readers: dict[str, Callable[[Path], object]] = {
            "sizes": read_values,
            "contacts": read_matrix,
            "towns": partial(read_towns, kinds=list(_table_at(content, "population", "places"))),
            "lines": read_lines,
            "trips": read_trips,
        }
        file = _find(name, folders, ".".join(path))
        with without_options():
            _table_at(content, *path[:-1])[path[-1]] = readers[path[-1]](file)


def names_replaced_file(content: dict[str, Any], replaced: Collection[str]) -> bool:
    return any(_is_under(path, replaced) for path, _ in _file_names(content))


def file_keys(content: dict[str, Any]) -> list[str]:
    """The dotted paths at which the content names a table's file."""
    return [".".join(path) for path, _ in _file_names(content)]


def _is_under(path: tuple[str, ...], keys: Collection[str]) -> bool:
    return any(f"{'.'.join(path)}.".startswith(key.replace('"', "") + ".") for key in keys)


def _file_names(content: dict[str, Any]) -> Iterator[tuple[tuple[str, ...], str]]:
    kinds = _table_at(content, "population", "places")
    for path in (*_MAY_BE_FILES, *(("population", "places", kind, "trips") for kind in kinds)):
        if isinstance(name := _table_at(content, *path[:-1]).get(path[-1]), str):
            yield path, name


def _table_at(content: Any, *path: str) -> dict[str, Any]:
    for key in path:
        content = content.get(key) if isinstance(content, dict) else None
    return content if isinstance(content, dict) else {}


def _find(name: str, folders: tuple[Folder, ...], place: str) -> Path:
    try:
        return next(folder / name for folder in folders if folder.is_sealed or folder.has(name))
    except InputError as error:
        raise InputError(error.cause, place) from None
    except (StopIteration, OSError, ValueError):
        cause = f"there is no file {quote(name)} in {quote(folders[0].path.absolute())}"
        raise InputError(cause, place) from None
