#!/usr/bin/env python3
"""Set vepscope up in .venv, and run it.

    python3 run.py demo [OPTIONS]   a session on the virtual rig
    python3 run.py test [OPTIONS]   ruff, mypy, import-linter and pytest
    python3 run.py setup            only set up

This file uses the standard library alone, and runs on any Python 3.8 or later.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
PINS = ROOT / "constraints.txt"
SUPPORTED = ((3, 11), (3, 12))

DEBIAN_TO_RUN = [
    # The stimulus, also with no screen.
    *("xvfb", "libgl1", "libgl1-mesa-dri", "libglu1-mesa", "libfontconfig1", "fonts-dejavu-core"),
    # The panel.
    *("libegl1", "libglib2.0-0", "libdbus-1-3", "libxkbcommon-x11-0", "libxcb-cursor0"),
    *("libxcb-icccm4", "libxcb-keysyms1", "libxcb-shape0", "libxcb-xkb1", "libxcb-image0"),
    "libxcb-render-util0",
]
DEBIAN_TO_FLASH = ["gcc-avr", "avr-libc", "arduino-core-avr", "avrdude"]
DEBIAN_TO_TEST = ["gcc", "libc6-dev", "libsimavr-dev", "libelf-dev", "xdotool"]
DEBIAN = {
    "demo": DEBIAN_TO_RUN,
    "setup": DEBIAN_TO_RUN + DEBIAN_TO_FLASH,
    "test": DEBIAN_TO_RUN + DEBIAN_TO_FLASH + DEBIAN_TO_TEST,
}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def step(*command: str | Path, remedy: str) -> None:
    """Set-up talks on standard error, so that `demo --json` prints only its result."""
    if subprocess.call([str(word) for word in command], cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"Error: `{' '.join(map(str, command))}` failed. {remedy}")


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run([str(word) for word in command], capture_output=True).returncode == 0
    except OSError:
        return False


def supported_python() -> str:
    if sys.version_info[:2] in SUPPORTED:
        return sys.executable
    for major, minor in SUPPORTED:
        if succeeds(f"python{major}.{minor}", "--version"):
            return f"python{major}.{minor}"
        launcher = ["py", f"-{major}.{minor}", "-c", "import sys; print(sys.executable)"]
        if os.name == "nt" and succeeds(*launcher):
            return subprocess.check_output(launcher, text=True).strip()
    sys.exit(
        "Error: vepscope needs Python 3.11 or 3.12, since PsychoPy runs on no later one, and this "
        f"is {sys.version.split()[0]}. Install one of them, and run this file with it."
    )


def missing_debian_packages(wanted: list[str]) -> list[str]:
    if sys.platform != "linux" or not shutil.which("apt-get") or not shutil.which("dpkg-query"):
        return []
    listing = subprocess.run(
        ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Provides}\n"],
        capture_output=True,
        text=True,
    ).stdout
    rows = (row.replace(",", " ").split() for row in listing.splitlines())
    installed = {name for row in rows if row[:1] == ["installed"] for name in row[1:]}
    return [name for name in wanted if name not in installed]


def install_debian_packages(missing: list[str]) -> None:
    if not missing:
        return
    by_hand = f"As root, run: apt-get install {' '.join(missing)}"
    sudo = []
    if sys.platform == "linux" and os.geteuid() != 0:
        say(f"These system packages are needed: {' '.join(missing)}")
        can_ask = sys.stdin.isatty() and shutil.which("sudo")
        if not can_ask or input("Install them with sudo? [y/N] ").strip().lower()[:1] != "y":
            sys.exit(f"Error: nothing was installed. {by_hand}")
        sudo = ["sudo"]
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    say("Installing system packages")
    subprocess.call([*apt, "update"], stdout=sys.stderr)  # One broken source need not stop us.
    step(*apt, "install", "-y", "--no-install-recommends", *missing, remedy=by_hand)


def install_python_packages(python: str, for_tests: bool) -> None:
    if not succeeds(PYTHON, "-m", "pip", "--version"):
        say("Making .venv")
        step(python, "-m", "venv", "--clear", VENV, remedy="Install Python's venv module.")
    recipe = PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    digest = hashlib.sha256(recipe).hexdigest()
    stamp = VENV / "vepscope-installed"
    good = [f"{digest} test"] + [digest] * (not for_tests)
    if stamp.is_file() and stamp.read_text() in good:
        return
    say("Installing Python packages. The first time takes a few minutes.")
    target = ".[test]" if for_tests else "."
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    step(*pip, "-c", PINS, "-e", target, remedy="Check the network, and try again.")
    stamp.write_text(good[-1])


def run_checks(pytest_options: list[str]) -> int:
    # Tests start hundreds of processes, which would each compile the source where caching is off.
    succeeds(
        PYTHON, "-m", "compileall", "-q", *(path.parent for path in ROOT.glob("*/__init__.py"))
    )
    checks: list[list[str | Path]] = [
        [PYTHON, "-m", "ruff", "check", "."],
        [PYTHON, "-m", "ruff", "format", "--check", "."],
        [PYTHON, "-m", "mypy"],
        [BIN / "lint-imports"],
        # Tests of live sessions mostly wait for real time, so two run at once.
        [PYTHON, "-m", "pytest", "-n", "2", "--dist", "worksteal", *pytest_options],
    ]
    statuses = [subprocess.call([str(word) for word in check], cwd=ROOT) for check in checks]
    return int(any(statuses))


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in DEBIAN:
        say(__doc__ or "")
        return 0 if arguments[:1] in (["-h"], ["--help"]) else 2
    command, *options = arguments
    python = supported_python()
    needs_venv = [] if succeeds(python, "-c", "import ensurepip") else ["python3-venv"]
    install_debian_packages(missing_debian_packages(DEBIAN[command] + needs_venv))
    install_python_packages(python, for_tests=command == "test")
    if command == "test":
        return run_checks(options)
    if command == "setup":
        say(f"Ready. The command is {BIN / 'vepscope'}")
        return 0
    with subprocess.Popen([str(PYTHON), "-m", "vepscope", "demo", *options]) as demo:
        while True:
            try:
                return demo.wait()
            except KeyboardInterrupt:  # The demo got it too, and is saving its session.
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
