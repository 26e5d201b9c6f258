"""The validation command, and that its page is current for the studies that are quick."""

import math
import re
from pathlib import Path

import pytest

import hayari

ROOT = Path(__file__).parents[1]
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT)
    from validation.__main__ import PAGE, main
    from validation.expected import above_zero, between, rounded, stated
    from validation.page import Text, assemble, read_back
    from validation.rows import Noisy, Published, Study
    from validation.studies import NO_STUDY, STUDIES

TEXT = PAGE.read_text(encoding="utf-8")


@pytest.fixture
def page(tmp_path):
    (tmp_path / "page.md").write_text(TEXT, encoding="utf-8")
    return tmp_path / "page.md"


def rerun(page, *arguments):
    return main([*arguments, "--out", str(page)]), page.read_text(encoding="utf-8")


def test_every_example_is_covered_or_excused():
    covered = [name for study in STUDIES.values() for name in study.examples]
    assert sorted([*covered, *NO_STUDY]) == sorted(hayari.list_examples()["name"])
    described = (ROOT / "docs" / "studies.md").read_text(encoding="utf-8")
    assert set(re.findall(r"validation\.md#([\w-]+)", described)) == set(STUDIES)


def test_the_page_is_whole_and_explains_every_difference():
    assert assemble(read_back(TEXT, study) for study in STUDIES.values()) == TEXT
    assert "**differs**: " in TEXT
    assert not re.search(r"\*\*differs\*\* \||agrees: |Not yet run", TEXT)


def test_quick_studies_are_written_as_the_page_has_them(page):
    quick = ["seir", "rubella"]
    blank = Text([], "")
    texts = (blank if name in quick else read_back(TEXT, study) for name, study in STUDIES.items())
    page.write_text(assemble(texts), encoding="utf-8")
    assert rerun(page, *quick) == (0, TEXT)


def test_with_no_data_the_rows_stay_and_say_so(page):
    status, text = rerun(page, "flu-waves")
    before, after = (read_back(each, STUDIES["flu-waves"]) for each in (TEXT, text))
    assert status == 0 and len(after.published) == len(before.published) > 0
    assert all("|  |  | not rerun: it needs" in line for line in after.published)
    assert "Not rerun: it needs" in after.section


@pytest.mark.parametrize(
    ("found", "reason", "fault"),
    [(1.24, "", ""), (1.26, "why.", ""), (1.26, "", "no reason"), (1.24, "why.", "now agrees")],
)
def test_a_row_has_a_reason_just_if_it_differs(page, monkeypatch, capsys, found, reason, fault):
    row = Published("R0", rounded("1.2"), found, reason)
    monkeypatch.setitem(STUDIES, "seir", Study(("seir",), "Someone (2000)", lambda _: [row]))
    status, text = rerun(page, "seir")
    assert status == bool(fault) and fault in capsys.readouterr().err
    assert f"| Someone (2000) | 1.2 | {found} |" in text


@pytest.mark.parametrize(
    ("expected", "inside", "outside"),
    [
        (rounded("770,000", 10_000), 765_001, 764_999),
        (rounded("-0.5; 1,000.25"), [-0.54, 1000.254], [-0.5, 1000.256]),
        (rounded("39%"), Noisy(0.4, 0.002), Noisy(0.4, 0.001)),
        (stated("200.0", 1e-3), 200.19, 200.21),
        (between("below 1", high=1), 0.5, math.nan),
        (above_zero("a delay"), Noisy(4, 1), Noisy(2, 1)),
    ],
)
def test_tolerances(expected, inside, outside):
    verdicts = [Published("", expected, found).verdict for found in (inside, outside)]
    assert verdicts == ["agrees", "**differs**"]
