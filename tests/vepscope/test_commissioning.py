import json
from collections import defaultdict

import numpy as np
import pytest

from acquisition.types import Channel
from tests.doubles.rigs import rig, save, vepscope
from tests.doubles.wired_rig import wired_rig
from vepscope.cli.interview import Interview
from vepscope.errors import VepscopeError
from vepscope.recording.checks import eeg_faults, wiring_faults
from vepscope.recording.commissioning import rig_file
from vepscope.recording.commissioning.card import card_pixels
from vepscope.recording.commissioning.survey import Survey
from vepscope.recording.layout import choose_layout
from vepscope.storage.rig import Signals
from vepscope.storage.settings_files import load_rig


def swap_1_and_4(word):
    return word & 0xF6 | (word & 1) << 3 | word >> 3 & 1


@pytest.mark.parametrize(
    ("wiring", "expected"),
    [
        (lambda word: word, []),
        (lambda word: 0, ["No trigger reaches"]),
        (lambda word: word & ~4, ["Line 3 (eye closed) never rises"]),
        (lambda word: word | 0x80, ["Line 8 (label 3) is always high"]),
        (lambda word: word | 3 * bool(word & 3), ["Line 1 (contrast) is joined to Line 2"]),
        (lambda word: word ^ 0xFF, ["upside down"]),
        (
            swap_1_and_4,
            ["Line 1 (contrast) arrives on input 4", "Line 4 (stimulating) arrives on input 1"],
        ),
    ],
)
def test_the_walk_names_each_wiring_fault(wiring, expected):
    faults = wiring_faults([wiring(word) for word in (0, 1, 2, 4, 8, 16, 32, 64, 128, 0)], 0xFF)
    assert len(faults) == len(expected)
    assert all(part in fault for part, fault in zip(expected, faults, strict=True))


def test_a_missing_or_implausible_unit_is_refused():
    with pytest.raises(VepscopeError, match="Set unit"):
        choose_layout(500, [Channel("Oz")], Signals())
    eeg_uv = np.random.default_rng(0).normal(0, 10, (500, 1))
    faults = {
        unit: eeg_faults(eeg_uv, choose_layout(500, [Channel("Oz", unit)], Signals()))
        for unit in ("uV", "V")
    }
    assert not faults["uV"]
    assert "unit is really V" in faults["V"][0]


def findings(path, status):
    done = vepscope("doctor", "--rig", path, "--json", status=status, cwd=path.parent)
    return {item["part"]: item for item in json.loads(done.stdout)["findings"]}


def test_doctor_proves_the_wiring_or_says_which_wire_to_move(x_screen, tmp_path):
    with wired_rig() as (room, _):
        good = findings(save(room, tmp_path / "rig.toml"), 0)
    assert {good[part]["state"] for part in ("Arduino", "Screen", "EEG", "Trigger lines")} == {"ok"}
    assert "luminance" in good["Calibration"]["text"]
    with wired_rig(swap_1_and_4) as (room, _):
        bad = findings(save(room, tmp_path / "rig.toml"), 1)
    assert [part for part, item in bad.items() if item["state"] == "failed"] == ["Trigger lines"]
    assert "arrives on input 4" in bad["Trigger lines"]["text"]


def test_doctor_goes_on_past_a_missing_arduino(x_screen, tmp_path):
    with wired_rig(triggers={"port": "/dev/absent"}) as (room, _):
        found = findings(save(room, tmp_path / "rig.toml"), 1)
    states = [found[part]["state"] for part in ("Arduino", "Amplifier", "Trigger lines")]
    assert states == ["failed", "ok", "skipped"]


def test_setup_finds_screen_and_stream_and_writes_a_rig_file(x_screen, tmp_path):
    path = tmp_path / "rig.toml"
    with wired_rig() as (room, board):
        options = ["--out", path, "--width-cm", 52.5, "--height-cm", 30, "--distance-cm", 100]
        options += ["--amplifier", "lsl", "--stream", room.amplifier.stream, "--port", board.port]
        assert "Give --trigger" in vepscope("setup", *options, status=2).stderr
        shown = vepscope("setup", *options, "--trigger", "TRIG").stdout
    assert "0: 1400 × 800" in shown
    assert f"{room.amplifier.stream} (7 channels, 1000 Hz)" in shown
    written = load_rig(path)
    assert (written.screen.width_px, written.trigger_mode) == (1400, "lines")
    assert "already exists" in vepscope("setup", *options, status=2).stderr


@pytest.mark.parametrize(
    ("answers", "kind"),
    [
        (["biopac-api", "", "", "lib/mpdev.dll", "103", ""], "biopac-api"),
        (["what?", "biopac-ndt", "", "", "uV", ""], "biopac-ndt"),
        (["external", ""], "external"),
    ],
)
def test_setup_asks_a_person_what_it_cannot_find(monkeypatch, tmp_path, answers, kind):
    typed = iter(["", "53", "30", "100", *answers])
    monkeypatch.setattr("typer.prompt", lambda _, default, type, err: type(next(typed) or default))
    found = Survey(screens=[(1366, 768), (1920, 1080)], ports=[("COM3", "Arduino Mega")])
    given = defaultdict(lambda: None)
    rig_file.write_new(tmp_path / "rig.toml", Interview(found, given, can_ask=True).tables())
    written = load_rig(tmp_path / "rig.toml")
    assert (written.screen.index, written.triggers.port) == (1, "COM3")
    assert written.amplifier.kind == kind
    if kind == "biopac-api":
        assert written.amplifier.library == tmp_path / "lib/mpdev.dll"


def test_calibrate_finds_a_real_screens_delay(cli, data):
    (path,) = (data / "lsl-latency-xdf").glob("*.xdf")
    delay = json.loads(cli("calibrate", path, "--json")[0])
    assert delay["delay_ms"] == pytest.approx(60, abs=3)
    assert delay["jitter_ms"] == pytest.approx(2.1, abs=0.5)
    assert (delay["n_edges"], delay["triggers"]) == (100, "software")


def test_calibrate_live_stores_the_delay_and_keeps_the_users_comments(x_screen, cli, tmp_path):
    room = rig(amplifier={"kind": "virtual", "display_delay_ms": 23}, calibration={})
    path = save(room, tmp_path / "rig.toml")
    path.write_text(f"# Room 2\n{path.read_text()}")
    cli("calibrate", "--rig", path, "--photodiode", "LIGHT", "--seconds", 12)
    stored = load_rig(path).calibration
    assert stored.display_delay_ms == pytest.approx(23, abs=1)
    assert stored.jitter_ms < 1
    assert (stored.triggers, round(stored.refresh_hz)) == ("arduino", 60)
    assert path.read_text().startswith("# Room 2\n")


def test_readings_are_stored_and_a_bad_one_changes_nothing(cli, tmp_path):
    path = save(rig(), tmp_path / "rig.toml")
    readings = ("--black-cd-m2", 0.5, "--grey-cd-m2", 25.7, "--white-cd-m2", 100.5)
    cli("calibrate", "--rig", path, *readings, "--amplifier-delay-ms", 2.3)
    stored = load_rig(path)
    assert (stored.screen.gamma, stored.screen.white_cd_m2) == (2.0, 100.5)
    assert (stored.calibration.amplifier_delay_ms, stored.calibration.display_delay_ms) == (2.3, 8)
    cli("calibrate", "--rig", path, "--black-cd-m2", 9, "--white-cd-m2", 1, status=2)
    assert load_rig(path) == stored


@pytest.mark.parametrize("channel", ["Oz", "COUNTER"])
def test_a_channel_that_is_no_light_gives_no_delay(cli, simulated, channel):
    assert "--photodiode" in cli("calibrate", simulated, "--photodiode", channel, status=2)[1]


def test_the_cards_bar_is_ten_centimetres():
    pixels = card_pixels(rig().screen)
    assert (pixels[405, :, 0] == 255).sum() == 10 * 640 / 32
    assert set(np.unique(pixels[240])) >= {0, 128, 255}


def test_flash_uses_the_rigs_port_and_shows_the_sketch(cli, tmp_path, monkeypatch):
    flashed = []
    monkeypatch.setattr("firmware.flash.flash", lambda *arguments: flashed.append(arguments))
    cli(
        "flash",
        "--rig",
        save(rig(triggers={"port": "COM7"}), tmp_path / "r.toml"),
        "--board",
        "uno",
    )
    assert flashed == [("COM7", "uno")]
    assert "--port" in cli("flash", status=2)[1]
    assert cli("flash", "--sketch")[0].strip().endswith(".ino")
