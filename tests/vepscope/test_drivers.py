"""A driver is one module. The manual's examples are dropped into a copy of `acquisition`."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from pypdf import PdfReader

from tests.doubles.acme import acme_server
from tests.doubles.rigs import protocol, rig, save, vepscope
from vepscope.gui.room.equipment import AmplifierStep, TriggerStep
from vepscope.gui.room.step import Room
from vepscope.recording.commissioning.survey import Survey

ROOT = Path(__file__).parents[2]
SCREEN = ("--width-cm", 53, "--height-cm", 30, "--distance-cm", 100)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Commands run in this folder, so its `acquisition` is the one that they import."""
    shutil.copytree(ROOT / "acquisition", tmp_path / "acquisition")
    page = (ROOT / "docs" / "adding-a-driver.md").read_text("utf-8")
    for name, code in re.findall(r"(?s)```python\n# (\S+)\n(.*?)```", page):
        (tmp_path / name).write_text(code, "utf-8")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def python(*words):
    return subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True)


def acme_rig(port, box_port, amplifier_keys="", box_keys=""):
    path = save(rig(), Path("rig.toml"))
    text = re.sub(r"(?ms)^\[amplifier\].*?(?=^\[)", "", path.read_text("utf-8"))
    text += f'\n[amplifier]\nkind = "acme"\nport = {port}\n{amplifier_keys}'
    path.write_text(f"{text}\n[triggers.acme_box]\nport = {box_port}\n{box_keys}", "utf-8")
    return path


def findings(path, status):
    done = vepscope("doctor", "--rig", path, "--json", status=status)
    return {item["part"]: item["state"] for item in json.loads(done.stdout)["findings"]}


def test_a_new_drivers_misspelt_keys_are_explained(installed):
    path = acme_rig(4000, 0, "sfreq = 500", "timeout = 1")
    said = vepscope("doctor", "--rig", path, status=2).stderr
    assert "did you mean sfreq_hz?" in said
    assert "triggers.acme_box.timeout is not a setting here; did you mean timeout_s?" in said
    assert "triggers.acme_box.port: should be greater than or equal to 1" in said


def test_setup_asks_a_new_drivers_questions(installed, x_screen):
    words = ("setup", *SCREEN, "--port", "none", "--amplifier", "acme", "--eeg", "E1,E2")
    assert "Give --set amplifier.port=VALUE" in vepscope(*words, status=2).stderr
    words += ("--set", "amplifier.port=4000")
    assert "called acme.port" in vepscope(*words, "--set", "acme.port=1", status=2).stderr
    assert "drivers: acme; " in vepscope(*words, "--set", "acme_box.port=4001").stdout
    written = tomllib.loads(Path("rig.toml").read_text("utf-8"))
    assert written["amplifier"] == {"kind": "acme", "port": 4000}
    assert written["triggers"] == {"acme_box": {"port": 4001}}
    assert written["signals"] == {"eeg": ["E1", "E2"], "midline": "E1"}
    vepscope(*words, "--out", "no-box.toml")
    assert "triggers" not in tomllib.loads(Path("no-box.toml").read_text("utf-8"))


def test_doctor_checks_new_drivers(installed, x_screen):
    with acme_server() as (port, box_port):
        good = findings(acme_rig(port, box_port), 0)
        with acme_server() as (_, closed_port):
            pass
        bad = findings(acme_rig(port, closed_port, "sfreq_hz = 500"), 1)
    parts = ("Acme trigger box", "Amplifier", "Trigger lines", "Rate")
    assert [good.get(part) for part in parts] == ["ok", "ok", "ok", None]
    assert [bad[part] for part in parts] == ["failed", "ok", "skipped", "failed"]


def test_a_new_amplifier_is_recorded_and_named_on_the_report(installed, x_screen):
    chosen = save(protocol(seconds=4, eyes=["right"]), Path("short.toml"))
    with acme_server() as ports:
        words = ("--rig", acme_rig(*ports), "--protocol", chosen, "--patient", "P1", "--out", "s")
        done = vepscope("record", *words, "--headless", "--auto-start", "--json")
    assert json.loads(done.stdout)["timing"]["triggers"] == "lines"
    stored = json.loads(Path("s", "session.json").read_bytes())["rig"]
    assert stored["triggers"]["acme_box"] == {"port": ports[1], "timeout_s": 0.5}
    assert "Acme EEG-3" in " ".join(PdfReader("s/report.pdf").pages[0].extract_text().split())


def test_the_rooms_set_up_offers_new_drivers_and_keeps_what_was_written_by_hand(installed):
    path = save(rig(), installed / "rig.toml")
    path.write_text(f"{path.read_text()}\n[triggers.acme_box]\nport = 1\ntimeout_s = 2\n")
    with acme_server() as (port, box_port):
        done = python("-m", "tests.vepscope.room_with_acme", path, port, box_port)
    assert done.returncode == 0, done.stderr
    written = tomllib.loads(path.read_text("utf-8"))
    assert written["amplifier"] == {"kind": "acme", "port": port}
    assert written["triggers"]["acme_box"] == {"port": box_port, "timeout_s": 2}
    assert written["signals"]["midline"] == "E2"


def test_an_output_that_is_not_used_is_not_stored(installed):
    done = python(
        "-c", "from vepscope.storage.rig import Triggers; print(*Triggers().model_dump())"
    )
    assert done.stdout.split() == ["port", "lines", "threshold", "lsl_outlet"]


def test_two_drivers_of_one_kind_are_refused(installed):
    folder = installed / "acquisition" / "drivers"
    shutil.copy(folder / "acme.py", folder / "acme_2.py")
    assert "are both 'acme'" in python("-c", "import vepscope.storage.rig").stderr


def test_the_registries_load_no_device_library():
    code = "import sys, acquisition.drivers as d; d.amplifiers(), d.outputs(); print(*sys.modules)"
    loaded = {name.partition(".")[0] for name in python("-c", code).stdout.split()}
    assert "acquisition" in loaded
    assert not loaded & {"pylsl", "serial", "PyQt6", "scipy", "xmlrpc", "vepscope"}


@pytest.fixture
def room(qapp, tmp_path):
    made = Room(save(rig(), tmp_path / "rig.toml"), tmp_path, tmp_path)
    made.found = Survey(ports=[("COM3", "Arduino Mega")])
    return made


def test_the_room_asks_for_a_preset_once_its_file_can_be_read(room, tmp_path):
    presets = tmp_path / "presets.xml"
    presets.write_text('<a><analogpreset uid="a23"><unitslabel>uV</unitslabel></analogpreset></a>')
    step = AmplifierStep(room)
    step.enter()
    step.fields["amplifier"].setCurrentIndex(step.fields["amplifier"].findData("biopac-api"))
    typed = {"photodiode": "light", "library": "mpdev.dll", "device_code": "103"}
    for name, text in (typed | {"preset_file": str(presets)[:-1]}).items():
        step.fields[name].setText(text)
    assert "preset" not in step.fields
    assert not step.attempt(step.apply) and "cannot be read" in step.verdict.text()
    step.fields["preset_file"].setText(str(presets))
    assert not step.attempt(step.apply) and "Fill in: The EEG's preset" in step.verdict.text()
    step.fields["preset"].setCurrentIndex(1)
    step.apply()
    assert [each.preset for each in room.draft.rig().amplifier.channels] == ["a23"] * 3 + [None]
    shown = {name: step.text(name) for name in step.fields}
    step.enter()
    assert {name: step.text(name) for name in step.fields} == shown | {"channels": "Oz,O1,O2,light"}
    assert not step.is_edited


def test_the_room_suggests_an_arduino_only_for_a_new_rig(room):
    step = TriggerStep(room)
    step.enter()
    assert step.text("port") == "none"
    room.draft.path.unlink()
    step.enter()
    assert step.text("port") == "COM3"
