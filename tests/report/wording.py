"""The English that the source holds, found by reading it."""

import ast
import re
from functools import cache
from pathlib import Path

import hayari

SOURCE = Path(hayari.__file__).parent
LOWER_LAYERS = ("data", "scenario", "model", "population", "engines", "inference", "study")


@cache
def trees():
    return {f.relative_to(SOURCE): ast.parse(f.read_bytes()) for f in sorted(SOURCE.rglob("*.py"))}


def _choices(node):
    if isinstance(node, ast.IfExp):
        return [*_choices(node.body), *_choices(node.orelse)]
    return [node.value] if isinstance(node, ast.Constant) else []


@cache
def templates():
    """What is given to `say` or `later`, with the file that first has it."""
    found = {}
    for file, tree in trees().items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("say", "later"):
                assert not isinstance(node.args[0], ast.JoinedStr), f"{file}:{node.lineno}"
                found = dict.fromkeys(_choices(node.args[0]), file) | found
    for file in sorted(SOURCE.rglob("*.html")):
        for template in re.findall(r'\bsay\("([^"]*)"', file.read_text("utf-8")):
            found.setdefault(template, file.relative_to(SOURCE))
    return found


def _strings(node):
    return [n.value for n in ast.walk(node) if isinstance(n, ast.Constant) and type(n.value) is str]


def strings(layers=None):
    """Every string, and every stretch of an f-string between its values."""
    chosen = [tree for file, tree in trees().items() if not layers or file.parts[0] in layers]
    return {text for tree in chosen for text in _strings(tree)}


_KEPT = re.compile(r"warning|notes$|doubts|said$|cautions")


def warning_strings():
    """Those that a lower layer adds to a list of warnings or notes, or yields as a caution."""
    for file, tree in trees().items():
        if file.parts[0] not in LOWER_LAYERS or "analysis" in file.parts:
            continue
        for node in ast.walk(tree):
            match node:
                case (
                    ast.Call(ast.Attribute(target, "append"), [value])
                    | ast.Assign([target], ast.List() | ast.ListComp() | ast.JoinedStr() as value)
                    | ast.AugAssign(target, _, value)
                ) if _KEPT.search(ast.unparse(target)):
                    pass
                case ast.Yield(ast.AST() as value) if file.stem == "cautions":
                    pass
                case ast.Call(ast.Name("TooLittleData"), [value]):
                    pass
                case _:
                    continue

            yield from ((file, text) for text in _strings(value))
