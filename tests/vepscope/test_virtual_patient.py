"""What the virtual patient puts on the wires, read with plain averages and no engine."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from acquisition.files import open_recording
from tests.doubles.rigs import protocol
from tests.doubles.sessions import STORED
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.virtual_patient.alpha import Alpha
from vepscope.paradigms.defaults.virtual_patient.defects import check_shows
from vepscope.paradigms.defaults.virtual_patient.pathway import Moment, Pathway
from vepscope.paradigms.defaults.virtual_patient.patient import Patient, Response
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.defects import ALL_DEFECTS
from vepscope.storage.folder import read_virtual_patient
from vepscope.storage.settings_files import load_protocol

TIMES_MS = np.arange(0, 500.0)
SILENT = Patient(
    background_uv=0, alpha_uv=0, mains_uv=0, blinks_per_minute=0, muscle_bursts_per_minute=0
)


def waves(defect="none", eye="right", kind="reversal", **changes):
    return Pathway(Patient(defect=defect, **changes), kind).mean_uv(eye, TIMES_MS).T


def maxima_ms(wave_uv):
    middle = wave_uv[1:-1]
    high = (middle > wave_uv[:-2]) & (middle >= wave_uv[2:]) & (middle > 0.4 * wave_uv.max())
    return list(TIMES_MS[1:-1][high])


def recorded(folder, runs=1, name="reversal", seconds=10, **changes):
    """Oz as (eye, half of the sweeps, sweep, ms from the light), from 20 ms before the light."""
    rig = virtual_rig(1000)
    simulate(folder, rig, protocol(name, seconds, runs=runs), replace(SILENT, **changes), seed=1)
    recording = open_recording(folder / "eeg.vhdr")
    oz_uv = recording.read(0, recording.n_samples)[:, 0]
    delay = round(rig.amplifier.display_delay_ms)
    onsets = [mark.sample + delay for mark in recording.marks if mark.kind == "stimulus"]
    sweeps_uv = np.array([oz_uv[at - 20 : at + 400] - oz_uv[0] for at in onsets])
    return sweeps_uv.reshape(2, 2, -1, 420)


def peak_ms(sweeps_uv):
    return np.argmax(sweeps_uv.mean(axis=-2), axis=-1) - 20


@pytest.mark.parametrize(
    ("kind", "sign", "lag_ms"), [("reversal", 1, 0), ("onset", -1, 25), ("flash", 1, 20)]
)
def test_everyone_has_the_latency_and_size_asked_for(kind, sign, lag_ms):
    for anatomy, p100_ms in enumerate(np.linspace(60, 300, 25)):
        patient = Patient(p100_ms, 9, anatomy=anatomy)
        oz_uv = sign * Pathway(patient, kind).mean_uv("left", TIMES_MS)[:, 0]
        top = np.argmax(oz_uv)
        assert TIMES_MS[top] == pytest.approx(p100_ms + lag_ms, abs=0.5)
        assert oz_uv[top] - oz_uv[:top].min() == pytest.approx(9, rel=0.01)
        np.testing.assert_allclose(sign * oz_uv, Response(patient, kind)(TIMES_MS), atol=0.01)


def test_people_and_channels_differ_but_the_sides_are_about_equal():
    people = np.array([waves(anatomy=anatomy) for anatomy in range(40)])
    assert np.median(np.corrcoef(people[:, 0])) < 0.97
    assert np.median([np.corrcoef(person)[0, 1] for person in people]) < 0.99
    assert np.median(np.ptp(people[:, 0, 180:], axis=1)) > 2
    left_uv, right_uv = np.ptp(people[:, 1:3], axis=2).T
    assert np.abs(np.log(left_uv / right_uv)).max() < np.log(1.3)


def test_a_healthy_response_habituates_and_wanders_a_little():
    pathway, rng = Pathway(Patient(anatomy=3), "reversal"), np.random.default_rng(0)
    fine_ms = np.arange(50, 130, 0.1)
    sizes_uv, latencies_ms = [], []
    for time_s in np.arange(0, 35, 2.5):
        moment = Moment("right", time_s)
        sweeps = [pathway.sweep(time_s, moment, fine_ms, rng).wave_uv[:, 0] for _ in range(100)]
        top = np.argmax(mean_uv := np.mean(sweeps, axis=0))
        sizes_uv.append(np.ptp(mean_uv[: top + 1]))
        latencies_ms.append(fine_ms[top])
    assert np.mean(sizes_uv) == pytest.approx(14, rel=0.02)
    assert 1.04 < sizes_uv[0] / np.mean(sizes_uv[-3:]) < 1.15
    assert np.mean(latencies_ms) == pytest.approx(102, abs=0.5)
    assert 1.5 < np.ptp(latencies_ms) < 3


def test_alpha_shrinks_and_partly_locks_after_a_response_whatever_the_chunks():
    def rhythm(chunk):
        alpha = Alpha(250, np.random.default_rng(0))
        for start in range(0, 250 * 1500, 250 * 25):
            for sample in range(start, start + 250 * 25, 250):
                alpha.react(sample)
            yield from (alpha.render(chunk) for _ in range(250 * 25 // chunk))

    sweeps = np.concatenate(list(rhythm(6250))).reshape(-1, 250)
    assert sweeps[:, 40:70].std() < 0.75 * sweeps[:, 200:].std()
    assert 0.08 < np.abs(sweeps.mean(axis=0)[:30]).max() < 0.3
    np.testing.assert_allclose(np.concatenate(list(rhythm(625))), sweeps.ravel(), atol=1e-9)


@pytest.mark.parametrize(
    ("defect", "right_ms", "left_ms"),
    [
        ("delay", [129], [102]),
        ("late", [231], [102]),
        ("dispersed", [142.5], [102]),
        ("infant", [240], [240]),
        ("central-scotoma", [77, 140], [102]),
        ("bifid", [102, 139], [102]),
        ("large-p2", [102, 195], [102, 195]),
        ("absent", [], [102]),
    ],
)
def test_a_defect_puts_its_peaks_where_documented(defect, right_ms, left_ms):
    assert maxima_ms(waves(defect)[0]) == pytest.approx(right_ms, abs=2)
    assert maxima_ms(waves(defect, "left")[0]) == pytest.approx(left_ms, abs=2)


@pytest.mark.parametrize("kind", ["reversal", "onset", "flash"])
@pytest.mark.parametrize(("defect", "index"), [("albinism", -1), ("hemianopia", 1)])
def test_the_sides_change_places_with_the_eye_only_in_albinism(defect, index, kind):
    right, left = (waves(defect, eye, kind) for eye in ("right", "left"))
    assert np.ptp(right[1] - right[2]) > 10
    assert np.corrcoef(right[1] - right[2], left[1] - left[2])[0, 1] == pytest.approx(
        index, abs=0.1
    )
    np.testing.assert_allclose(right[0], waves(kind=kind)[0])


def test_half_field_loss_puts_a_late_wave_at_one_side():
    oz_uv, left_uv, right_uv, _ = waves("half-field")
    assert [np.argmax(uv) for uv in (oz_uv, left_uv, right_uv)] == pytest.approx(
        [102, 102, 139], abs=2
    )


@pytest.mark.parametrize("defect", ALL_DEFECTS)
def test_a_depth_of_zero_is_healthy(defect):
    np.testing.assert_array_equal(waves(defect, defect_depth=0), waves())


@pytest.mark.parametrize(("name", "runs"), [("reversal", 1), ("reversal", 2), ("flash", 1)])
def test_the_second_run_or_half_comes_later(tmp_path, name, runs):
    first, second = peak_ms(recorded(tmp_path / "s", runs, name, defect="runs-differ")).T
    assert second - first == pytest.approx([27, 27], abs=3)


def test_the_patient_knows_which_eye_is_tested(tmp_path):
    right, left = peak_ms(recorded(tmp_path / "s", defect="delay"))
    assert [*right, *left] == pytest.approx([129, 129, 102, 102], abs=2)


def test_a_response_fades_or_drifts_in_each_eye(tmp_path):
    sizes_uv = np.ptp(recorded(tmp_path / "a", defect="fading"), axis=-1)
    assert sizes_uv[:, 1, -1] / sizes_uv[:, 0, 0] == pytest.approx([0.21, 0.21], abs=0.07)
    first, second = peak_ms(recorded(tmp_path / "b", defect="latency-drift")).T
    assert second - first == pytest.approx([13.5, 13.5], abs=3)


@pytest.mark.parametrize(
    ("defect", "early_uv", "p100_uv"),
    [
        ("trigger-spike", 54, 0),
        ("spike-and-response", 54, 10.8),
        ("trigger-step", 22.5, 4.7),
        ("step-and-response", 22.5, 15.5),
        ("swapped-leads", 0, -10.8),
    ],
)
def test_a_fault_of_the_rig_reaches_the_wires(tmp_path, defect, early_uv, p100_uv):
    mean_uv = recorded(tmp_path / "s", defect=defect).mean(axis=(0, 1, 2))
    assert np.abs(mean_uv[:30]).max() == pytest.approx(early_uv, abs=1.5)
    assert mean_uv[20 + 102] == pytest.approx(p100_uv, abs=0.7)


@pytest.mark.parametrize(
    ("defect", "name", "changes", "words"),
    [
        ("arcuate", "reversal", {}, "only in a map"),
        ("late", "multifocal", {}, "not simulated in multifocal"),
        ("delay", "ssvep", {}, "not simulated in ssvep"),
        ("bifid", "flash", {}, "changes the P100"),
        ("infant", "reversal-8hz", {}, "steady-state"),
        ("late", "reversal", {"eyes": ("left",)}, "right eye"),
        ("albinism", "onset", {"eyes": ("right",)}, "between the eyes"),
    ],
)
def test_a_defect_that_the_test_cannot_show_is_refused(defect, name, changes, words):
    with pytest.raises(VepscopeError, match=words):
        check_shows(defect, load_protocol(name).model_copy(update=changes), 14)


def test_the_command_gives_each_seed_its_own_patient(cli, tmp_path):
    options = ("--seconds", 2, "--rate", 250, "--defect", "late", "--p100-ms", 300)
    cli("simulate", *options, "--seed", 4, "--out", tmp_path / "s")
    assert read_virtual_patient(tmp_path / "s") == Patient(300, defect="late", anatomy=4)
    _, error = cli("simulate", *options, "--amplitude-uv", 0, "--out", tmp_path / "t", status=2)
    assert "--amplitude-uv above 0" in error


def test_stored_patients_open():
    paths = list(STORED.glob("*/simulation.json"))
    assert paths
    for path in paths:
        assert (
            json.loads(path.read_bytes()).items() <= vars(read_virtual_patient(path.parent)).items()
        )


def test_every_defect_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "virtual-patient.md").read_text("utf-8")
    assert [defect for defect in ALL_DEFECTS if f"`{defect}`" not in page] == []
