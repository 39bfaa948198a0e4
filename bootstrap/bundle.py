"""A folder from which a computer with no network installs: the project, and every wheel."""

import shutil
import sys
import tomllib
from pathlib import Path

from bootstrap import ROOT
from bootstrap.console import SetupError, say, worded
from bootstrap.foreign import Tools, cache_folder
from bootstrap.interpreter import this_python
from bootstrap.packages import PINS, SOURCE_ONLY, WHEELS, write_placeholder

_FILES = ("run.py", "Start-vepscope.cmd", "pyproject.toml", PINS.name, "README.md")
# What pip needs to install the project itself.
_TO_BUILD = ("hatchling", "editables")


def make_bundle(out: Path, windows_python: str | None) -> None:
    """For this system and this Python, unless `windows_python` is a version."""
    out = out.absolute()
    if out.exists():
        raise SetupError(
            worded(
                f"{out} exists already. Remove it, or choose another --out.",
                f"{out} ya existe. Elimínelo, o elija otro --out.",
            )
        )
    if sys.platform == "win32":
        windows_python = windows_python or this_python().version
    draft = out.with_name(f".{out.name}.unfinished")
    shutil.rmtree(draft, ignore_errors=True)
    (wheels := draft / WHEELS).mkdir(parents=True)
    try:
        copy_project(draft)
        tools = Tools(cache_folder() / "tools")
        if windows_python:
            fetch_windows_wheels(tools, windows_python, wheels)
        else:
            tools.pip("wheel", "-c", PINS.name, "-w", wheels, ".[research]", *_TO_BUILD)
            next(wheels.glob("vepscope-*.whl")).unlink()
        draft.rename(out)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    version = windows_python or this_python().version
    start = "Start-vepscope.cmd" if windows_python else "python3 run.py app"
    say(
        worded(
            f"Copy {out} to a computer that has Python {version}, and run {start} in it.",
            f"Copie {out} a un ordenador con Python {version}, y ejecute allí {start}.",
        )
    )


def copy_project(folder: Path) -> None:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    packages = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    for name in (*packages, "bootstrap", "docs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in _FILES:
        shutil.copy2(ROOT / name, folder)


def fetch_windows_wheels(tools: Tools, version: str, wheels: Path) -> None:
    pins = tools.windows_requirements(version, ["research"], further=_TO_BUILD)
    source_only = [pin for pin in pins if pin.startswith(f"{SOURCE_ONLY}==")]
    tools.pip("wheel", "--no-deps", "-w", wheels, *source_only)
    tools.pip(
        *("download", "--no-deps", "-d", wheels, "--only-binary", ":all:"),
        *("--platform", "win_amd64", "--python-version", version),
        *(pin for pin in pins if pin not in source_only),
    )
    write_placeholder(wheels)
