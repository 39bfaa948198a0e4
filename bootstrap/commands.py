"""The commands of run.py."""

import argparse
import subprocess
import sys
from pathlib import Path

from bootstrap import ROOT, debian, environment, shortcut
from bootstrap.console import agrees, has_console, output_of, run_to_end, say, worded
from bootstrap.environment import BIN, PYTHON
from bootstrap.interpreter import VERSIONS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("run.py", description="Set vepscope up in .venv, and run it.")
    add = parser.add_subparsers(dest="command", required=True).add_parser
    add("app", help="open the application", add_help=False)
    add("demo", help="a session on the virtual rig", add_help=False)
    setup = add("setup", help="only set up")
    setup.add_argument("--shortcut", action="store_true", help="put one on the desktop")
    bundle = add("bundle", help="make a folder that installs with no network")
    bundle.add_argument("--out", type=Path, default=ROOT / "dist" / "vepscope", metavar="DIR")
    bundle.add_argument("--windows", choices=VERSIONS, help="for Windows with this Python")
    add("test", help="ruff, mypy, import-linter and pytest", add_help=False)
    windows = add("test-windows", help="the tests on Windows Python, under Wine")
    part = windows.add_mutually_exclusive_group().add_argument
    part("--short", action="store_true", help="only what is particular to Windows")
    part("--first-day", action="store_true", help="only a room's set-up, on two screens")
    return parser


def run_command(arguments: list[str]) -> int:
    parser = _parser()
    asked, options = parser.parse_known_args(arguments)
    if options and asked.command in ("setup", "bundle"):
        parser.error(f"unrecognized arguments: {' '.join(options)}")
    if asked.command == "bundle":
        from bootstrap.bundle import make_bundle

        make_bundle(asked.out, asked.windows)
        return 0
    if asked.command == "test-windows":
        from bootstrap.wine import run_tests

        return run_tests(options, short=asked.short, first_day=asked.first_day)
    if not has_console() and not environment.is_current():  # Installing must be seen.
        python = str(Path(sys.executable).with_name("python.exe"))
        return run_to_end(python, ROOT / "run.py", *arguments)
    testing = asked.command == "test"
    packages = debian.TO_RUN if asked.command == "demo" else debian.TO_RUN + debian.TO_FLASH
    debian.require(packages + debian.TO_TEST if testing else packages)
    is_new = environment.install(for_tests=testing)
    if testing:
        return _run_checks(options)
    if asked.command != "demo":
        question = worded("Put a shortcut on the desktop?", "¿Crear un acceso en el escritorio?")
        if getattr(asked, "shortcut", False) or (is_new and agrees(question, default=True)):
            say(str(shortcut.make_shortcut()))
    if asked.command == "setup":
        say(worded("Ready. The command is ", "Listo. La orden es ") + str(BIN / "vepscope"))
        return 0
    python = str(PYTHON if has_console() else PYTHON.with_name("pythonw.exe"))
    return run_to_end(python, "-m", "vepscope", asked.command, *options)


def _run_checks(pytest_options: list[str]) -> int:
    # Tests start hundreds of processes, which would each compile the source where caching is off.
    output_of(PYTHON, "-m", "compileall", "-q", *(p.parent for p in ROOT.glob("*/__init__.py")))
    checks: list[list[str | Path]] = [
        [PYTHON, "-m", "ruff", "check", "."],
        [PYTHON, "-m", "ruff", "format", "--check", "."],
        *([PYTHON, "-m", "mypy", "--platform", system] for system in ("linux", "win32")),
        [BIN / "lint-imports"],
        # Tests of live sessions mostly wait for real time, so two run at once.
        [PYTHON, "-m", "pytest", "-n", "2", "--dist", "worksteal", *pytest_options],
    ]
    statuses = [subprocess.call(check, cwd=ROOT) for check in checks]
    return int(any(statuses))
