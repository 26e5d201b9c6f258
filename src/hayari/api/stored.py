"""Open any folder of results."""

from pathlib import Path

from hayari.api.run import Result


def open_result(path: str | Path) -> Result:
    """Read an output folder back."""
    return Result._open(Path(path))
