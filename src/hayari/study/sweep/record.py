"""sweep.json: what a folder's runs are of."""

import json
import uuid
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from hayari.data.text import read_bytes
from hayari.errors import InputError, other_format
from hayari.scenario.files import MAX_MANIFEST_BYTES, SWEEP_RECORD
from hayari.scenario.schema.sweep import QUESTIONS
from hayari.study.sweep.design import Design
from hayari.study.sweep.parts import replace_file
from hayari.study.sweep.work import Effort

FORMAT = 1
VERSION = version("hayari")
_RUNS_A_PART = 1 << 15


@dataclass
class Record:
    format: int
    hayari: str
    libraries: dict[str, str]
    token: str
    points_a_part: int
    scenario: dict[str, Any]
    effort: Effort = field(default_factory=Effort)
    warnings: list[str] = field(default_factory=list)
    # What fresh replicates gave for a best setting, by a digest of the question.
    confirmed: dict[str, list[float | None]] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        text = json.dumps(asdict(self), indent=2, ensure_ascii=False) + "\n"
        replace_file(folder / SWEEP_RECORD, folder, lambda file: file.write(text.encode()))


def new_record(design: Design) -> Record:
    return Record(
        FORMAT,
        VERSION,
        {name: version(name) for name in ("numpy", "scipy", "numba")},
        uuid.uuid4().hex,
        max(1, _RUNS_A_PART // design.runs_a_point),
        design.scenario.to_dict(),
    )


def read_record(folder: Path) -> Record:
    path = folder / SWEEP_RECORD
    if not path.exists():
        raise InputError("this folder does not hold a sweep", file=str(folder))
    try:
        given = json.loads(read_bytes(path, MAX_MANIFEST_BYTES))
        if given["hayari"] and given["format"] != FORMAT:
            raise other_format(given["format"], FORMAT)
        record = TypeAdapter(Record).validate_python(given)
        if record.points_a_part < 1:
            raise ValueError
    except InputError as error:
        raise InputError(error.cause, error.place, str(path)) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("this is not the record of a Hayari sweep", file=str(path)) from None
    return record


def first_change(then: dict[str, Any], now: dict[str, Any]) -> str | None:
    """A key at which two scenarios differ in a way that could change a run."""

    def essence(content: dict[str, Any]) -> dict[str, Any]:
        aside = ("title", "contrasts", "fit", "notes")
        kept = {k: v for k, v in content.items() if k not in aside}
        kept["sweep"] = {k: v for k, v in content["sweep"].items() if k not in QUESTIONS}
        return {
            key: dict(sorted(value.items())) if key in ("run", "sweep", "parameters") else value
            for key, value in sorted(kept.items())
        }

    return _difference(essence(then), essence(now), "")


def _difference(then: Any, now: Any, place: str) -> str | None:
    """The order of a table counts: that of roles, for one, decides who has which."""
    if not (isinstance(then, dict) and isinstance(now, dict)):
        if not (isinstance(then, list) and isinstance(now, list) and len(then) == len(now)):
            return None if then == now else place
        then, now = dict(enumerate(then, 1)), dict(enumerate(now, 1))
    for key in then | now:
        if found := _difference(then.get(key), now.get(key), f"{place}.{key}".lstrip(".")):
            return found
    return None if list(then) == list(now) else place or "the top"
