"""Rigs, protocols and commands that many tests need."""

import json
import os
import subprocess
import sys
import time

import tomlkit

from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.settings_files import load_protocol

# Large and clean, so that a few seconds give an answer even if some frames come late.
CLEAR_PATIENT = Patient(
    p100_ms=118, amplitude_uv=40, blinks_per_minute=0, muscle_bursts_per_minute=0
)


def protocol(name="reversal", seconds=15, **changes):
    short = load_protocol(name).short_visit(seconds)
    return type(short).model_validate(short.model_dump() | changes)


def rig(**tables):
    """The virtual rig with some tables replaced. `screen` is merged instead."""
    base = virtual_rig().model_dump()
    tables["screen"] = base["screen"] | tables.get("screen", {})
    return type(virtual_rig()).model_validate(base | tables)


def save(model, path):
    path.write_text(tomlkit.dumps(model.model_dump(mode="json", exclude_none=True)), "utf-8")
    return path


def command(*words):
    return [sys.executable, "-m", "vepscope", *map(str, words)]


def vepscope(*words, status=0, **options):
    done = subprocess.run(
        command(*words), capture_output=True, text=True, stdin=subprocess.DEVNULL, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def vepscope_json(*words, **options):
    (line,) = vepscope(*words, "--json", **options).stdout.splitlines()
    return json.loads(line)


def without_screen():
    return {name: value for name, value in os.environ.items() if name != "DISPLAY"}


def wait_until(condition, patience_s=90):
    deadline_s = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(0.02)
    return value
