"""The methods' numbers are in `realtime.parameters`, and each says where it came from."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
REALTIME = ROOT / "realtime"
PROVENANCES = ("Derived", "Published", "Tuned", "Chosen")

SOURCES = {
    path.relative_to(REALTIME).as_posix(): path.read_text("utf-8")
    for path in sorted(REALTIME.rglob("*.py"))
}
METHODS = {name: ast.parse(text) for name, text in SOURCES.items() if "parameters/" not in name}
# A class with a base, such as a named tuple, is the type of a value and not a set of parameters.
CLASSES = [
    (name, node)
    for name, text in SOURCES.items()
    if name not in METHODS
    for node in ast.parse(text).body
    if isinstance(node, ast.ClassDef) and not node.bases
]
CLASS_NAMES = {node.name for _, node in CLASSES}

each_class = pytest.mark.parametrize(
    ("module", "group"), CLASSES, ids=[node.name for _, node in CLASSES]
)


def attributes(group):
    return group.body[1:]


def provenance(attribute):
    return ast.unparse(attribute.annotation).partition("[")[0]


def names_read(tree):
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {node.id for node in names if isinstance(node.ctx, ast.Load)}


def private_numbers(tree):
    """Private constants that hold a number and are not worked out from parameters."""
    found = []
    for node in tree.body:
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            continue
        has_number = any(
            isinstance(part, ast.Constant) and type(part.value) in (int, float, complex)
            for part in ast.walk(node.value)
        )
        is_enumeration = re.fullmatch(r"range\(\d+\)", ast.unparse(node.value))
        if has_number and not is_enumeration and not names_read(node.value) & CLASS_NAMES:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            found += re.findall(r"\b_[A-Z][A-Z0-9_]*\b", " ".join(map(ast.unparse, targets)))
    return found


def test_no_two_classes_share_a_name():
    assert len(CLASS_NAMES) == len(CLASSES) > 0


@each_class
def test_every_parameter_has_a_provenance_and_a_comment(module, group):
    assert ast.get_docstring(group)
    lines = SOURCES[module].splitlines()
    for attribute in attributes(group):
        above, line = lines[attribute.lineno - 2 : attribute.lineno]
        assert isinstance(attribute, ast.AnnAssign), line
        assert provenance(attribute) in PROVENANCES, line
        assert "  # " in line or above.lstrip().startswith("# "), line


@each_class
def test_every_parameter_is_used(module, group):
    used = names_read(group) | {
        node.attr
        for tree in METHODS.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == group.name
    }
    assert {attribute.target.id for attribute in attributes(group)} - used == set()


@each_class
def test_a_class_with_tuned_values_says_on_what(module, group):
    is_tuned = any(provenance(attribute) == "Tuned" for attribute in attributes(group))
    assert is_tuned == bool(re.search(r"Tuned on\s+\S", ast.get_docstring(group)))


def test_no_module_keeps_a_private_number():
    found = {name: private_numbers(tree) for name, tree in METHODS.items()}
    assert {name: constants for name, constants in found.items() if constants} == {}


def test_a_private_number_is_recognised():
    source = """
_LIMIT = 3.0
_LOW, _HIGH = -1, 1
_GRID: Floats = np.arange(5)
_NAMES = ("a",)
_FIRST, _SECOND = range(2)
_HALF = Overlap.ridge / 2
"""
    assert private_numbers(ast.parse(source)) == ["_LIMIT", "_LOW", "_HIGH", "_GRID"]


def test_the_manual_shows_every_class():
    page = (ROOT / "docs/parameters.md").read_text("utf-8")
    shown = set(re.findall(r"(?m)^::: realtime\.parameters\.(\w+)$", page))
    assert shown == {Path(module).stem for module, _ in CLASSES}
