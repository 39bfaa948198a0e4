import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig, save
from vepscope import Options, analyze
from vepscope.recording.simulate import simulate
from vepscope.storage.settings_files import load_protocol

ATTYS = ("--unit", "V", "--channels", 1, "--trigger", 3)


def test_a_real_persons_p100(cli, data, tmp_path):
    options = ("--rate", 250, *ATTYS, "--band", 1, 40, "--delay-ms", 50, "--json")
    out, _ = cli("analyze", data / "vep-attys/vep.tsv", *options, "--plot", tmp_path / "vep.png")
    (result,) = json.loads(out)["results"]
    assert result["peaks"]["P100"]["latency_ms"] == pytest.approx(102, abs=3)
    assert result["peaks"]["P100"]["amplitude_uv"] == pytest.approx(11, abs=0.5)
    assert result["n_sweeps"] >= 100
    with Image.open(tmp_path / "vep.png") as picture:
        assert len(picture.getcolors(1 << 20)) > 50


@pytest.mark.parametrize(("name", "peak_ms"), [("p300raw", 414), ("fake_vep_eeg_with_ldr", 80)])
def test_the_other_recordings_of_that_amplifier_peak_where_known(cli, data, name, peak_ms):
    options = ("--rate", 500, *ATTYS, "--method", "mean", "--mains", 50, "--json")
    (result,) = json.loads(cli("analyze", data / f"vep-attys/{name}.tsv", *options)[0])["results"]
    assert result["times_ms"][np.argmax(result["waveform_uv"])] == pytest.approx(peak_ms, abs=4)


def test_real_resting_eeg_gives_no_response(cli, data, tmp_path):
    rows = "".join(f"{onset}\tsham\n" for onset in np.arange(10, 130, 0.5))
    (tmp_path / "events.tsv").write_text(f"onset\ttrial_type\n{rows}")
    paths = sorted((data / "rest-unicorn-xdf").glob("*.xdf"))
    options = ("--unit", "uV", "--channels", 7, "--events", tmp_path / "events.tsv", "--json")
    analyses = [json.loads(line) for line in cli("analyze", *paths, *options)[0].splitlines()]
    assert len(analyses) == len(paths) > 0
    for analysis in analyses:
        (result,) = analysis["results"]
        assert result["n_sweeps"] > 50
        assert (result["response_present"], result["peaks"]) == (False, {})
        assert analysis["timing"]["calibrated"] is False
        assert any("Uncalibrated" in warning for warning in analysis["warnings"])


def test_json_has_the_promised_keys(cli, simulated):
    analysis = json.loads(cli("analyze", simulated, "--json")[0])
    assert (analysis["format_version"], analysis["warnings"]) == (1, [])
    assert analysis["timing"] == {"triggers": "lines", "delay_ms": 8.0, "calibrated": True}
    right, left = analysis["results"]
    assert (right["eye"], left["eye"], right["channel"]) == ("right", "left", "Oz")
    assert {"condition", "method", "n_sweeps", "n_rejected", "p_value"} < set(right)
    assert list(right["peaks"]) == ["N75", "P100", "N135"]
    assert set(right["peaks"]["P100"]) == {"latency_ms", "latency_ci_ms", "amplitude_uv"}
    assert set(right["quality"]) == {"ccr", "sdr", "nrr_uv", "snr_db"}
    assert len(right["times_ms"]) == len(right["waveform_uv"]) > 100


@pytest.mark.parametrize("p100_ms", [90, 127.5, 160])
def test_simulate_gives_its_latency_back(cli, tmp_path, p100_ms):
    options = ("--seconds", 15, "--p100-ms", p100_ms, "--seed", 5, "--json")
    out, _ = cli("simulate", "--out", tmp_path / "s", *options)
    for result in json.loads(out)["results"]:
        assert result["peaks"]["P100"]["latency_ms"] == pytest.approx(p100_ms, abs=5)
    assert "never overwritten" in cli("simulate", "--out", tmp_path / "s", status=2)[1]
    (tmp_path / "s" / "simulation.json").unlink()  # The analysis never needed the truth.
    assert cli("analyze", tmp_path / "s", "--json")[0] == out


@pytest.mark.parametrize(
    ("options", "finding"),
    [
        (("--protocol", "flash"), r"  P2 (11[7-9]|12[0-6])\.. ms"),
        (("--protocol", "onset"), r"  C2 (12[2-9]|13[01])\.. ms"),
        (("--protocol", "reversal-8hz"), r"  P100 (9[7-9]|10[0-6])(.*\n){6}.*µV at 7.50 Hz"),
        (("--amplitude-uv", 0), "No response detected"),
    ],
)
def test_each_protocol_reports_what_is_proper_to_it(cli, tmp_path, options, finding):
    out, _ = cli("simulate", "--out", tmp_path / "s", "--seconds", 60, "--seed", 0, *options)
    assert len(re.findall(rf"auto\)\n.*{finding}", out)) == 2  # Under each eye's heading.
    assert ("P100" in out) == ("P100" in finding)


@pytest.mark.parametrize(
    ("calibration", "signals", "timing", "p100_ms", "warning"),
    [
        ({}, {}, ("lines", 0, False), 148, "Uncalibrated"),
        ({"display_delay_ms": 30}, {}, ("lines", 30, True), 118, "amplifier's filters"),
        ({"display_delay_ms": 30, "refresh_hz": 144}, {}, ("lines", 0, False), 148, "refresh rate"),
        ({"display_delay_ms": 30, "triggers": "software"}, {}, ("lines", 0, False), 148, "trigger"),
        (
            {"display_delay_ms": 99, "amplifier_delay_ms": 5},
            {"photodiode": "LIGHT"},
            ("photodiode", 5, True),
            113,
            "",
        ),
    ],
)
def test_latencies_are_corrected_or_marked_uncalibrated(
    tmp_path, calibration, signals, timing, p100_ms, warning
):
    amplifier = {"kind": "virtual", "display_delay_ms": 30}
    chosen = rig(amplifier=amplifier, calibration=calibration, signals=signals)
    simulate(tmp_path / "s", chosen, protocol(eyes=["left"]), CLEAR_PATIENT, 0)
    analysis = analyze(tmp_path / "s")
    assert tuple(analysis.to_json()["timing"].values()) == timing
    assert analysis.results[0].peaks["P100"].latency_ms == pytest.approx(p100_ms, abs=1.5)
    assert warning in " ".join(analysis.warnings)


def test_a_sessions_eeg_is_also_a_plain_recording(simulated):
    plain = analyze(simulated / "eeg.vhdr", Options(channels=("Oz",), delay_ms=8, event="2"))
    (result,) = plain.results
    left = analyze(simulated).results[1]
    assert (result.eye, result.condition) == (None, "2")
    assert result.peaks["P100"].latency_ms == pytest.approx(left.peaks["P100"].latency_ms, abs=0.3)


@pytest.fixture
def table(tmp_path):
    eeg = np.random.default_rng(0).normal(0, 10, 10_000)
    np.savetxt(tmp_path / "t.csv", np.c_[eeg, 0 * eeg, np.arange(10_000) % 250 == 200], "%g", ",")
    return tmp_path / "t.csv"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--rate"),
        ("--rate 500", "--unit"),
        ("--rate 500 --unit V --channels 1", "Every sweep"),
        ("--rate 500 --unit uV --channels 2", "flat"),
        ("--rate 500 --unit furlong", "Use V, mV or uV"),
        ("--rate 500 --unit uV --channels Oz", "--channels"),
        ("--rate 500 --unit uV --trigger 2", "no triggers"),
        ("--rate 500 --unit uV --event 7", "Choose --event from: 1"),
        ("--rate 500 --unit uV --method magic", "mean, wiener"),
        ("--rate 500 --unit uV --plot x.doc", ".png"),
        ("--rate 0 --unit uV", "--rate"),
        ("--rate nan --unit uV", "--rate"),
    ],
)
def test_a_mistake_exits_2_with_its_remedy(cli, table, options, message):
    out, err = cli("analyze", table, *options.split(), "--json", status=2)
    assert not out
    assert message in err


def test_a_bad_input_among_several_keeps_its_line(cli, simulated, tmp_path):
    out, err = cli("analyze", tmp_path / "absent.acq", simulated, tmp_path, "--json", status=2)
    assert ["error" in json.loads(line) for line in out.splitlines()] == [True, False, True]
    assert "not a session" in err


def test_a_newer_or_damaged_session_is_explained(cli, simulated, tmp_path):
    path = shutil.copytree(simulated, tmp_path / "s") / "session.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    assert "Update vepscope" in cli("analyze", path.parent, status=2)[1]
    path.write_text("{")
    assert "eeg.vhdr as a plain recording" in cli("analyze", path.parent, status=2)[1]


def test_info_says_only_what_is_known(cli, table, simulated):
    found = json.loads(cli("info", table, "--json")[0])
    assert (found["sfreq_hz"], found["n_samples"], found["channels"][0]["unit"]) == (
        None,
        10_000,
        None,
    )
    found = json.loads(cli("info", table, "--rate", 500, "--unit", "µV", "--json")[0])
    assert (found["sfreq_hz"], found["channels"][0]["unit"]) == (500, "uV")
    assert "Events: 120" in cli("info", simulated)[0]


def test_replay_gives_what_analyze_gives(cli, simulated):
    out, err = cli("replay", simulated, "--headless", "--speed", 100, "--json")
    assert out == cli("analyze", simulated, "--json")[0]
    assert "Finished" in err


def test_a_copied_protocol_is_the_built_in_one(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(cli("protocols", "onset")[0], "utf-16")
    assert load_protocol(tmp_path / "mine.toml") == load_protocol("onset")
    assert len(cli("protocols")[0].splitlines()) == 18


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate_hz", "rate_hs", "did you mean rate_hz?"),
        ("contrast = 0.9", "contrast = 90", "contrast: should be less than or equal to 1"),
        ("contrast = 0.9", "contrast = 0,9", "decimal point"),
        ('"reversal"', '"onset"', "needs on_ms"),
        ("field_deg = 15.0", "field_deg = 40", "Seat the patient at"),
        ("40.0", "600.0", "band_hz"),
    ],
)
def test_a_faulty_protocol_is_explained(cli, tmp_path, old, new, message):
    path = save(protocol(), tmp_path / "p.toml")
    path.write_text(path.read_text().replace(old, new))
    _, err = cli("simulate", "--protocol", path, "--out", tmp_path / "s", status=2)
    assert message in err
    assert not (tmp_path / "s").exists()


def test_analysis_needs_no_psychopy_qt_or_lsl(simulated):
    program = (
        "import sys; sys.modules.update(psychopy=None, pyglet=None, PyQt6=None, pylsl=None)\n"
        "from vepscope.cli.main import main; main()"
    )
    for words in (["analyze"], ["replay", "--headless", "--speed", "1000"]):
        done = subprocess.run(
            [sys.executable, "-c", program, *words, simulated], capture_output=True, text=True
        )
        assert "P100 11" in done.stdout, done.stderr
