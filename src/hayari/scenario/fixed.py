"""A value that is given for a parameter must not lose to the scenario's `fit.fixed`."""

from collections.abc import Mapping
from typing import Any

from hayari.errors import InputError
from hayari.scenario.changes import path_of


def release_fixed(content: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Take out of `fit.fixed` each parameter to which `changes` are about to give another value."""
    fixed = content.get("fit", {}).get("fixed", {})
    paths = {_path(content, key): value for key, value in changes.items()} if fixed else {}
    for name in list(fixed):
        is_set_too = ("fit", "fixed", name) in paths
        if paths.get(("parameters", name), fixed[name]) != fixed[name] and not is_set_too:
            del fixed[name]


def _path(content: dict[str, Any], key: str) -> tuple[str, ...]:
    try:
        return tuple(path_of(content, key))
    except InputError:  # An earlier change may add it. If not, making the change says so.
        return ()
