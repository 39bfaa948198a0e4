"""`python -m vepscope.locale.update` brings the Spanish catalogues into line with the source.

Each area of the source has one sorted file, with no line numbers, so that changes merge.
"""

import ast
import io
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from string import Formatter

from babel.messages import Catalog
from babel.messages.pofile import write_po

from acquisition.biopac.control import RefusedCallError
from stimulus.errors import SettingError
from stimulus.player import TEXTS
from vepscope.errors import USER_ERRORS
from vepscope.language import catalogue

ROOT = Path(__file__).parents[2]
PACKAGES = ("acquisition", "blink", "firmware", "realtime", "stimulus", "vepscope")
_ERRORS = (*USER_ERRORS, SettingError, RefusedCallError)
KEYWORDS = {"tr", "Message", *(error.__name__ for error in _ERRORS)}
# Values in stored files, which are shown as words: causes of rejection, and a target's name.
_WORDS_IN_DATA = (
    *("amplitude", "blink", "edge of recording", "flat", "gap", "interrupted", "late frame"),
    *("lost fixation", "lost trigger", "mistimed trigger", "no light", "repeated", "stray trigger"),
    *("marked", "paused", "up", "down", "left", "right", "both", "dartboard"),
)
_HEADER = 'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\n"\n\n'


def first_arguments() -> Iterator[tuple[Path, ast.expr]]:
    """What each call that takes a message's id is given, and in which file."""
    for path in sorted(path for name in PACKAGES for path in (ROOT / name).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in KEYWORDS:
                yield from ((path.relative_to(ROOT), first) for first in node.args[:1])


def extract() -> dict[str, str]:
    """Each id in the source, and the area that uses it first."""
    areas: dict[str, str] = {}
    for path, first in first_arguments():
        area = path.parts[path.parts[0] == "vepscope" and len(path.parts) > 2]
        for node in [first.body, first.orelse] if isinstance(first, ast.IfExp) else [first]:
            if isinstance(node, ast.Constant) and any(map(str.isalpha, _fixed(str(node.value)))):
                areas.setdefault(str(node.value), area)
    for path in sorted((ROOT / "stimulus" / "protocols").glob("*.toml")):
        protocol = tomllib.loads(path.read_text("utf-8"))
        for text in (protocol["title"], protocol["description"]):
            areas.setdefault(text, "stimulus")
    return dict.fromkeys([*TEXTS, *_WORDS_IN_DATA], "stimulus") | areas


def _fixed(msgid: str) -> str:
    return "".join(text for text, *_ in Formatter().parse(msgid))


def update() -> None:
    known, catalogues, template = catalogue("es"), defaultdict[str, Catalog](Catalog), Catalog()
    for msgid, area in extract().items():
        template.add(msgid).flags.clear()
        catalogues[area].add(msgid, known.get(msgid, "")).flags.clear()
        if msgid not in known:
            print(f"No Spanish in {area}.po for: {msgid}")
    folder = Path(__file__).parent
    for path in folder.glob("es/*.po"):
        path.unlink()
    _write(folder / "messages.pot", template)
    for area, entries in catalogues.items():
        _write(folder / "es" / f"{area}.po", entries)


def _write(path: Path, entries: Catalog) -> None:
    text = io.BytesIO()
    write_po(text, entries, width=0, omit_header=True, sort_output=True)
    path.write_bytes(_HEADER.encode() + text.getvalue())


if __name__ == "__main__":
    update()
