"""Write the page. A study that was not run keeps the text that it had."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import hayari
from hayari.scenario.notes import key_of, notes_of
from validation.rows import Findings, NotRerun, Published, Reference, Row, Study

_OPENING = Path(__file__).with_name("opening.md")
_PUBLISHED = ["Example", "Figure", "Source", "Published", "Hayari", "Tolerance", "Verdict"]
_REFERENCE = ["Figure", "Against", "Its value", "Hayari", "Tolerance", "Verdict"]
_MARKS = ("tuned", "assumed")


class Text(NamedTuple):
    """A study's lines in the table of published figures, and its own section."""

    published: list[str]
    section: str


def write_up(study: Study, items: Sequence[Row | Findings | str]) -> Text:
    published = [_published(study, item) for item in items if isinstance(item, Published)]
    references = [_reference(item) for item in items if isinstance(item, Reference)]
    blocks = [
        f"## `{study.name}`",
        f"After {study.source}.",
        *(item for item in items if isinstance(item, str)),
        "\n".join(_inputs(study)),
        _table(_REFERENCE, references) if references else "",
        *(_findings(item) for item in items if isinstance(item, Findings)),
    ]
    return Text(published, "\n\n".join(filter(None, blocks)))


def read_back(page: str, study: Study) -> Text:
    lines = [line for line in page.splitlines() if f"](#{study.name})" in line.partition(" | ")[0]]
    section = re.search(rf"^## `{study.name}`$.*?(?=^## |\Z)", page, re.MULTILINE | re.DOTALL)
    return Text(lines, section[0].strip() if section else f"## `{study.name}`\n\nNot yet run.")


def assemble(texts: Iterable[Text]) -> str:
    published, sections = zip(*texts, strict=True)
    table = "\n".join([_table(_PUBLISHED, []), *(line for lines in published for line in lines)])
    return "\n\n".join([_OPENING.read_text(encoding="utf-8").strip(), table, *sections]) + "\n"


def marked(example: str) -> dict[str, list[str]]:
    """The keys that the example's `[notes]` call tuned, and those that they call assumed."""
    if example == "smallpox-tree":  # A table, and no scenario.
        return {}
    notes = notes_of(hayari.load(example).to_dict()).items()
    keys = {mark: [key_of(path) for path, note in notes if note.mark == mark] for mark in _MARKS}
    return {mark: found for mark, found in keys.items() if found}


def _inputs(study: Study) -> Iterable[str]:
    for example in study.examples:
        for mark, keys in marked(example).items():
            where = f" in `{example}`" if len(study.examples) > 1 else ""
            yield f"- *{mark.capitalize()}*{where}: {', '.join(f'`{key}`' for key in keys)}."


def _published(study: Study, row: Row) -> str:
    example = row.example or study.name
    marks = ", ".join(marked(example))
    name = f"[`{example}`](#{study.name})" + (f" *{marks}*" if marks else "")
    return _line([name, row.figure, row.source or study.source, *_comparison(row)])


def _reference(row: Row) -> list[str]:
    figure = f"`{row.example}`: {row.figure}" if row.example else row.figure
    return [figure, row.source or "reference", *_comparison(row)]


def _comparison(row: Row) -> list[str]:
    verdict = f"{row.verdict}: {row.reason}" if row.reason else row.verdict
    return [row.expected.text, row.shown, row.tolerance, verdict]


def _findings(findings: Findings) -> str:
    try:
        rows = findings.rows() if callable(findings.rows) else findings.rows
    except NotRerun as why:
        return f"{findings.caption}\n\nNot rerun: {why}."
    return f"{findings.caption}\n\n{_table(findings.header, rows)}"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join([_line(header), "|---" * len(header) + "|", *map(_line, rows)])


def _line(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"
