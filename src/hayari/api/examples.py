"""The bundled examples."""

from pathlib import Path
from typing import TYPE_CHECKING

from hayari.scenario.examples import TREE_COMMAND, TREE_EXAMPLES, copy_example, example_titles

if TYPE_CHECKING:
    import pandas as pd


def list_examples() -> "pd.DataFrame":
    """The `name` and `title` of each bundled example, and the `command` that takes it."""
    import pandas as pd

    rows = [
        (name, title, TREE_COMMAND if name in TREE_EXAMPLES else "run")
        for name, title in example_titles().items()
    ]
    return pd.DataFrame(rows, columns=["name", "title", "command"])


def new(example: str, path: str | Path | None = None) -> list[Path]:
    """Copy an example and its tables to edit, and list the copies with the scenario first.

    `path` is the copy's file name or a folder, by default the current one. Nothing is overwritten.
    """
    return copy_example(example, None if path is None else Path(path))
