"""What differs on Windows. Each test runs on Linux too, where it can."""

import logging
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import numpy as np
import pytest
import serial

from acquisition.arduino import ArduinoLink
from acquisition.biopac.mpdev import Library
from blink import camera
from bootstrap import packages
from bootstrap.interpreter import Interpreter
from firmware.flash import flash
from realtime.signal_quality import measure_electrodes
from stimulus.frame_timing import measure_refresh_hz
from stimulus.monitor import from_xrandr
from tests.doubles.arduino_ide import install_arduino_ide
from tests.doubles.privacy import is_private
from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope import USER_ERRORS, analyze
from vepscope.cli.interview import Interview
from vepscope.clinic.export.destination import new_file
from vepscope.gui.launch import prepare_process
from vepscope.recording.commissioning import rig_file, survey
from vepscope.recording.commissioning.support import write_bundle
from vepscope.recording.messages import Shown
from vepscope.recording.simulate import simulate
from vepscope.recording.workers import Worker, pipe
from vepscope.storage import folder, private
from vepscope.storage.archive import Archive
from vepscope.storage.flips import Flip

XRANDR = """Screen 0: minimum 320 x 200, current 3840 x 1080, maximum 16384 x 16384
eDP-1 connected primary 1920x1080+0+0 (normal left inverted) 344mm x 193mm
\tEDID:
\t\t00ffffffffffff0006af3d5700000000
   1920x1080    144.00*+  60.00
HDMI-1 connected 1920x1080+1920+0 (normal left inverted) 527mm x 296mm
\tEDID:
\t\t00ffffffffffff0010ac99404c333230
   1920x1080     75.00 +  59.94*
"""


@pytest.mark.parametrize(
    ("version", "platform", "home", "cause"),
    [
        ("3.13", "win-amd64", "C:/Python", "3.11 or 3.12"),
        ("3.12", "win32", "C:/Python", "64-bit"),
        ("3.12", "win-amd64", "C:/WindowsApps/PythonSoftwareFoundation.Python.3.12", "Store"),
    ],
)
def test_a_python_that_will_not_do_is_told_why(monkeypatch, version, platform, home, cause):
    monkeypatch.setenv("LANGUAGE", "en")
    assert cause in Interpreter("python", version, platform, home).objection()
    assert Interpreter("python", "3.12", "win-amd64", "C:/Python").objection() is None


def test_the_network_is_blamed_only_when_it_failed(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "en")
    assert "network" not in packages.diagnose("No matching distribution found for x", False)
    assert "network" in packages.diagnose("Max retries exceeded with url", False)


def test_patients_files_are_private_and_no_draft_comes_from_tempfile(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "_get_candidate_names", lambda: pytest.fail("It can hang."))
    archive = Archive(tmp_path / "archive")
    simulate(tmp_path / "s", rig(), protocol(seconds=1), CLEAR_PATIENT, 1)
    with archive.draft() as draft, new_file(tmp_path / "out" / "a.edf") as file:
        assert all(map(is_private, (archive.root, tmp_path / "s", draft, file, file.parent)))
    with pytest.raises(OSError):
        private.draft_folder(tmp_path / "absent")


def test_flips_that_follow_another_monitor_are_refused():
    operators, patients = from_xrandr(XRANDR, 0, 0), from_xrandr(XRANDR, 1920, 0)
    assert (operators.refresh_hz, patients.refresh_hz) == (144, 59.94)
    assert operators.identity != patients.identity
    screen = rig(screen={"vsync": True, "refresh_hz": None}).screen
    assert measure_refresh_hz(np.arange(40) / 60, screen, 59) == pytest.approx(60)
    with pytest.raises(USER_ERRORS, match="another monitor"):
        measure_refresh_hz(np.arange(40) / 144, screen, patients.refresh_hz)


@pytest.mark.parametrize(
    "measured_with",
    [
        {},
        {"screen_index": 1},
        {"size_px": [800, 600]},
        {"fullscreen": True},
        {"amplifier": "lsl"},
        {"monitor": 7},
    ],
)
def test_a_calibration_is_stale_once_its_setting_changes(tmp_path, measured_with):
    room = rig(calibration={"display_delay_ms": 8, "monitor": 5, **measured_with})
    simulate(tmp_path / "s", room, protocol(seconds=1), CLEAR_PATIENT, 1)
    info = folder.read_info(tmp_path / "s")
    folder.write_info(tmp_path / "s", info.model_copy(update={"monitor": 5}))
    analysis = analyze(tmp_path / "s")
    assert analysis.timing.calibrated == (not measured_with)
    assert any("calibrated with another" in text for text in analysis.warnings) == bool(
        measured_with
    )


def test_setup_gives_each_eeg_input_of_an_mp36_its_preset(tmp_path):
    presets = tmp_path / "presets.xml"
    presets.write_text('<a><analogpreset uid="a23"><unitslabel>uV</unitslabel></analogpreset></a>')
    given = dict.fromkeys(("screen", "near_cm", "preset")) | {
        **{"width_cm": 40, "height_cm": 30, "distance_cm": 100, "port": "COM3"},
        **{"amplifier": "biopac-api", "channels": "Oz,O1", "photodiode": "light"},
        **{"library": "mpdev.dll", "device_code": 103, "preset_file": str(presets)},
    }
    found = survey.Survey(screens=[(800, 600)])
    with pytest.raises(USER_ERRORS, match=r"--preset: .* a23"):
        Interview(found, given, can_ask=False).tables()
    draft = rig_file.Draft(tmp_path / "rig.toml")
    draft.set(Interview(found, given | {"preset": "a23"}, can_ask=False).tables())
    assert [channel.preset for channel in draft.rig().amplifier.channels] == ["a23", "a23", None]
    assert draft.rig().signals.eeg == ("Oz", "O1")


def test_cameras_are_listed_as_they_are_opened(monkeypatch):
    asked = []

    class Capture:
        def __init__(self, *arguments):
            asked.append(arguments)

        isOpened = release = bool

        def read(self):
            return False, None

    monkeypatch.setattr(camera.cv2, "VideoCapture", Capture)
    monkeypatch.setattr(sys, "platform", "win32")
    survey.list_cameras()
    with pytest.raises(USER_ERRORS):
        next(camera.device_feed(0, 640, 480, 30))
    assert asked[0] == asked[-1] == (0, camera.cv2.CAP_DSHOW)


def test_a_drivers_refusal_and_a_missing_runtime_are_named(monkeypatch, tmp_path):
    def refuse(*_, **__):
        raise serial.SerialException(
            "Cannot configure port, something went wrong. Original message: PermissionError(13, "
            "'A device attached to the system is not functioning.', None, 31)"
        )

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(USER_ERRORS, match="CH340"):
        ArduinoLink("COM3").open()
    (tmp_path / "mpdev.dll").write_bytes(b"MZ")
    with pytest.raises(USER_ERRORS, match=r"Visual C\+\+ 2010"):
        Library(tmp_path / "mpdev.dll")


@pytest.mark.parametrize("name", ["arduino-ide", "Arduino IDE"])
def test_the_board_is_flashed_with_the_ides_own_tool(tmp_path, monkeypatch, name):
    calls = install_arduino_ide(monkeypatch, tmp_path, name)
    monkeypatch.setenv("PATH", str(tmp_path))
    flash("COM12", "uno")
    build, upload = calls()
    assert build[:3] == ["compile", "--fqbn", "arduino:avr:uno"]
    assert upload[:5] == ["upload", "--fqbn", "arduino:avr:uno", "--port", "COM12"]


def test_the_font_library_is_loaded_before_any_worker_thread(tmp_path):
    code = (
        "import sys, pathlib; from vepscope.gui.launch import prepare_process;"
        "sys.platform = 'win32'; prepare_process(pathlib.Path(sys.argv[1]));"
        "assert 'matplotlib.ft2font' in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)


def test_a_pipe_holds_seconds_of_the_stimulus_reports_for_a_reader_that_is_held_up():
    report = Shown(Flip(1, 1000.5, "stimulus", 1, 2, 3, "stimulus", False), 10.0)
    reader, writer = pipe()
    with reader, writer, ThreadPoolExecutor() as pool:
        sending = pool.submit(lambda: [writer.send(report) for _ in range(4 * 60)])
        is_blocked = bool(wait([sending], timeout=20).not_done)
        assert [reader.recv() for _ in range(4 * 60)] == [report] * 4 * 60
    assert not is_blocked


def test_each_fault_of_an_electrode_is_named():
    rng = np.random.default_rng(0)
    shared, *own = np.cumsum(rng.normal(0, 1, (8, 4000)), axis=1)
    eeg = [shared + 0.5 * each for each in own]
    raw_uv = {
        None: eeg[0],
        "flat": 0 * eeg[0],
        "clipping": np.minimum(20 * eeg[1], np.median(20 * eeg[1][-500:])),
        "off": eeg[2] + 2000 * np.sin(2 * np.pi * 0.05 * np.arange(4000)),
        "large": 1000 * eeg[3],
        "small": 0.05 * eeg[4] + rng.normal(0, 0.3, 4000),
        "bridged": eeg[5],
        "twin": eeg[5] + rng.normal(0, 0.3, 4000),
    }
    found = measure_electrodes(raw_uv, 1000)
    assert [each.fault for each in found.values()] == [*list(raw_uv)[:-1], "bridged"]
    assert "twin" in found["bridged"].verdict


def test_the_support_bundle_keeps_a_logs_places_and_none_of_its_words(tmp_path):
    (tmp_path / "log.txt").write_text(
        "2026-01-02 10:00:00,123 A fault\nTraceback (most recent call last):\n"
        '  File "C:\\Users\\Ana\\vepscope\\storage\\folder.py", line 12, in read_info\n'
        "    read(P017)\nValueError: sessions/P017_20260102 of Juan\n"
    )
    write_bundle(tmp_path / "support.zip", tmp_path, None)
    with zipfile.ZipFile(tmp_path / "support.zip") as bundle:
        log = bundle.read("window.log").decode()
    assert "folder.py, line 12, in read_info" in log and "ValueError" in log
    assert not any(word in log for word in ("P017", "Juan", "Ana"))


def test_a_workers_fault_reaches_the_bundle_with_no_standard_stream(tmp_path, monkeypatch):
    monkeypatch.setattr(logging.getLogger("vepscope"), "handlers", [])
    prepare_process(tmp_path)
    with closing(
        Worker("card", "vepscope.recording.commissioning.jobs", "en", "card", "P017")
    ) as worker:
        worker.wait_until_ended()
    for handler in logging.getLogger("vepscope").handlers:
        handler.close()
    write_bundle(tmp_path / "support.zip", tmp_path, None)
    with zipfile.ZipFile(tmp_path / "support.zip") as bundle:
        log = bundle.read("window.log").decode()
    assert "in card_pixels" in log and log.endswith("AttributeError")
