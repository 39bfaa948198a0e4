"""The Arduino IDE as Windows installs it for one user, with a stand-in for its arduino-cli."""

import json
import sys

_STAND_IN = """
import json, pathlib, sys
assert pathlib.Path(sys.argv[-1], "vepscope_trigger.ino").is_file()
with open(__file__ + ".log", "a") as log:
    print(json.dumps(sys.argv[1:]), file=log)
"""


def install_arduino_ide(monkeypatch, home, name="arduino-ide"):
    """Returns a function that gives the arguments of each call so far."""
    monkeypatch.setenv("LOCALAPPDATA", str(home))
    tools = home / "Programs" / name / "resources/app/lib/backend/resources"
    tools.mkdir(parents=True)
    (script := tools / "stand_in.py").write_text(_STAND_IN)
    (log := tools / "stand_in.py.log").touch()
    if sys.platform == "win32":
        (tools / "arduino-cli.bat").write_text(f'@"{sys.executable}" "{script}" %*')
    else:
        (tools / "arduino-cli").write_text(f'#!/bin/sh\n"{sys.executable}" "{script}" "$@"')
        (tools / "arduino-cli").chmod(0o755)
    return lambda: [json.loads(line) for line in log.read_text().splitlines()]
