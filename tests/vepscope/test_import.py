"""BIOPAC's own software records while vepscope shows the stimulus."""

import json
import shutil

import mne
import numpy as np
import pytest

from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig, save
from vepscope import Options, analyze
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage import folder


@pytest.fixture
def session(simulated, tmp_path):
    """The simulated session as it would be with an external recorder: with no EEG."""
    copy = shutil.copytree(simulated, tmp_path / "session", ignore=shutil.ignore_patterns("eeg.*"))
    folder.write_info(copy, folder.read_info(copy).model_copy(update={"layout": None}))
    return copy


def export(source, path, rows=slice(None), msec=1.0):
    """Write BIOPAC's text export: three EEG channels in mV, and eight digital inputs."""
    recording = folder.open_session(source)
    samples = recording.read(0, recording.n_samples)[rows]
    bits = samples[:, -1:].astype(int) >> np.arange(8) & 1
    names = [("Oz", "mV"), ("O1", "mV"), ("O2", "mV")]
    names += [(f"Digital (STP Input {line})", "Volts") for line in range(8)]
    head = ["visit.acq", f"{msec} msec/sample", "11 channels", *np.ravel(names)]
    head += ["\t".join(f"CH{n}" for n in (1, 2, 3, *range(28, 36))), f"{len(samples)}\t" * 11]
    table = np.hstack([samples[:, :3] / 1000, 5 * bits])
    np.savetxt(path, table, "%.8g", "\t", header="\n".join(head), comments="")
    return path


def imported(cli, session, *files):
    analysis = json.loads(cli("import", *files, "--session", session, "--json")[0])
    for result in analysis["results"]:
        assert result["peaks"]["P100"]["latency_ms"] == pytest.approx(118, abs=1.5)
    counts = {r["eye"]: r["n_sweeps"] + r["n_rejected"] for r in analysis["results"]}
    return analysis, counts, " ".join(analysis["warnings"])


def test_a_whole_file_gives_what_the_live_recording_gave(cli, simulated, session, tmp_path):
    assert "vepscope import FILE" in cli("analyze", session, status=2)[1]
    analysis, _, warnings = imported(cli, session, export(simulated, tmp_path / "a.txt"))
    assert not warnings
    same_channels = analyze(simulated, Options(channels=("Oz", "O1", "O2")))
    for ours, live in zip(analysis["results"], same_channels.results, strict=True):
        assert (ours["eye"], ours["rejected"]) == (live.eye, live.rejected)
        np.testing.assert_allclose(ours["waveform_uv"], live.waveform_uv, atol=0.01)
    assert json.loads((session / "results.json").read_text()) == analysis
    assert mne.io.read_raw(session / "eeg.vhdr", verbose="error").ch_names[0] == "Oz"
    assert (
        "never overwritten" in cli("import", tmp_path / "a.txt", "--session", session, status=2)[1]
    )


def test_a_file_that_starts_late_and_ends_early(cli, simulated, session, tmp_path):
    path = export(simulated, tmp_path / "a.txt", slice(13_000, 55_000))
    _, counts, warnings = imported(cli, session, path)
    stimuli = [mark for mark in folder.open_session(simulated).marks if mark.kind == "stimulus"]
    held = [mark.label for mark in stimuli if 13_000 < mark.sample < 55_000]
    assert counts == {"right": held.count("1"), "left": held.count("2")}
    assert f"covers {len(held)} of the 120 stimuli" in warnings


@pytest.mark.parametrize(("every", "warned"), [(2000, False), (125, True)])
def test_a_file_whose_clock_drifts(cli, simulated, session, tmp_path, every, warned):
    rows = np.flatnonzero(np.arange(66_000) % every)
    _, counts, warnings = imported(cli, session, export(simulated, tmp_path / "a.txt", rows))
    assert counts == {"right": 60, "left": 60}
    assert ("drifts" in warnings) == warned
    assert "break" not in warnings


def test_a_file_that_was_paused_across_the_change_of_eye(cli, simulated, session, tmp_path):
    path = export(simulated, tmp_path / "a.txt", np.r_[:22_000, 42_100:66_000])
    _, counts, warnings = imported(cli, session, path)
    assert "1 break" in warnings
    assert counts["right"] <= 39
    assert counts["left"] <= 48


def test_two_files_are_joined_in_order_but_not_if_they_overlap(cli, simulated, session, tmp_path):
    first = export(simulated, tmp_path / "a.txt", slice(34_000))
    second = export(simulated, tmp_path / "b.txt", slice(34_500, None))
    assert "overlap" in cli("import", first, first, "--session", session, status=2)[1]
    assert imported(cli, session, second, first)[1] == {"right": 60, "left": 60}


def test_another_patients_file_is_refused(cli, session, tmp_path):
    simulate(tmp_path / "other", rig(), protocol(seconds=30), CLEAR_PATIENT, seed=2)
    path = export(tmp_path / "other", tmp_path / "a.txt")
    assert "another session" in cli("import", path, "--session", session, status=2)[1]
    assert not (session / "eeg.eeg").exists()


def test_a_wrong_rate_and_a_file_with_no_label_are_refused(cli, simulated, session, tmp_path):
    path = export(simulated, tmp_path / "a.txt", msec=0.5)
    assert "1000 samples a second" in cli("import", path, "--session", session, status=2)[1]
    path = export(simulated, tmp_path / "b.txt", slice(6000))
    assert "no vepscope label" in cli("import", path, "--session", session, status=2)[1]


@pytest.mark.parametrize(
    ("name", "peak", "true_ms"), [("reversal", "P100", 118), ("onset", "C2", 143)]
)
def test_lines_and_protocol_alone_decode_a_late_file(cli, tmp_path, name, peak, true_ms):
    chosen = protocol(name, seconds=30)
    simulate(tmp_path / "s", rig(), chosen, CLEAR_PATIENT, seed=0)
    path = export(tmp_path / "s", tmp_path / "a.txt", slice(13_000, None))
    options = ("--protocol", save(chosen, tmp_path / "p.toml"), "--delay-ms", 8, "--json")
    right, left = json.loads(cli("analyze", path, *options)[0])["results"]
    assert (right["eye"], left["eye"], left["condition"]) == ("right", "left", "1deg")
    assert right["n_sweeps"] < left["n_sweeps"] == round(30 * chosen.rate_hz)
    assert left["peaks"][peak]["latency_ms"] == pytest.approx(true_ms, abs=1.5)
    assert "does not fit" in cli("analyze", path, "--protocol", name, status=2)[1]


def test_five_channels_of_eeg_contrast_and_sector_need_no_session(cli, tmp_path):
    simulate(tmp_path / "s", rig(), protocol("reversal-8hz", 20), CLEAR_PATIENT, seed=0)
    recording = folder.open_session(tmp_path / "s")
    samples = recording.read(0, recording.n_samples)
    sector = np.arange(len(samples)) // 1000 % 2
    table = np.column_stack([samples[:, [1, 0, 2]], 5 * (samples[:, -1] % 2), 5 * sector])
    np.savetxt(tmp_path / "five.txt", table, "%.7g", "\t")
    options = ("--rate", 1000, "--unit", "uV", "--delay-ms", 8, "--json")
    (result,) = json.loads(cli("analyze", tmp_path / "five.txt", *options)[0])["results"]
    expected = analyze(tmp_path / "s").results[0].steady_state
    assert (result["channel"], result["flags"]) == ("2", ["overlap"])
    assert result["steady_state"]["rate_hz"] == pytest.approx(7.5, abs=0.01)
    assert result["steady_state"]["amplitude_uv"] == pytest.approx(expected.amplitude_uv, rel=0.05)
    assert result["steady_state"]["phase_deg"] == pytest.approx(expected.phase_deg, abs=3)


def test_a_multifocal_file_at_250_hz_is_aligned_with_no_false_drift(cli, tmp_path):
    chosen, source = protocol("multifocal", 12, eyes=["left"]), tmp_path / "source"
    simulate(source, virtual_rig(250, chosen), chosen, CLEAR_PATIENT, 0)
    copy = shutil.copytree(source, tmp_path / "copy", ignore=shutil.ignore_patterns("eeg.*"))
    folder.write_info(copy, folder.read_info(copy).model_copy(update={"layout": None}))
    file = export(source, tmp_path / "a.txt", msec=4.0)
    assert json.loads(cli("import", file, "--session", copy, "--json")[0])["warnings"] == []
    steps = [
        [m for m in folder.open_session(s).marks if m.kind == "stimulus"] for s in (source, copy)
    ]
    assert steps[0] == steps[1]
