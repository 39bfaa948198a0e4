"""A sequential test, pooled over regions of the field."""

from dataclasses import replace

import numpy as np
import pytest

from tests.doubles import fields
from vepscope.paradigms.defaults.virtual_patient.patient import Patient

STANDARD = fields.field_protocol("multifocal-sequential", 30, 10, ("right", "left"))


def recorded(protocol=STANDARD, noise_uv=5.0, **patient):
    waves_uv = fields.patient_waves(Patient(defect_depth=1, **patient), protocol)
    recording = fields.record_field(protocol, waves_uv, adapts=True)
    recording.uv += np.random.default_rng(2).normal(0, noise_uv, recording.uv.shape)
    return recording


def verdicts(field, eye):
    return {region.name: region.verdict for region in field.pooled_of(eye).regions}


def marked(field):
    return {(c.plot, c.eye, number) for c in field.clusters for number in c.sectors}


@pytest.mark.parametrize(("rate_hz", "p100_ms"), [(8, 85), (8, 102), (8, 170), (4, 230)])
def test_opposite_half_fields_add_up_to_the_p100(rate_hz, p100_ms):
    field = recorded(STANDARD.adjusted(rate_hz=rate_hz), 3, p100_ms=p100_ms).field()
    for eye in field.pooled:
        assert eye.peaks["P100"].latency_ms == pytest.approx(p100_ms, abs=5)
        assert eye.flags == ("overlap",)
        assert eye.finest_level == "ring"
    assert not field.clusters


def test_a_lost_quadrant_is_found_in_its_place():
    field = recorded(amplitude_uv=35, defect="quadrant").field()
    silent = {name: v for name, v in verdicts(field, "right").items() if v != "present"}
    assert silent == {"upper-left": "absent"}
    assert marked(field) == {("ratio", "right", n + 1) for n in range(72) if 3 <= n % 12 < 6}


def test_a_late_eye_is_marked_as_late_and_not_as_small():
    field = recorded(amplitude_uv=35, defect="delay").field()
    assert marked(field) == {("delay", "right", number + 1) for number in range(72)}
    assert field.overall["delay"].deviation == pytest.approx(-30, abs=4)


def test_eyes_without_a_response_are_undecided_and_not_compared():
    field = recorded(amplitude_uv=0).field()
    assert {*verdicts(field, "right").values(), *verdicts(field, "left").values()} == {
        "inconclusive"
    }
    assert not (field.plots or any(eye.peaks or eye.finest_level for eye in field.pooled))


def test_noise_in_one_eyes_recording_is_not_taken_for_a_loss():
    recording = recorded()
    half = len(recording.uv) // 2
    recording.uv[:half] += np.random.default_rng(1).normal(0, 35, (half, 3))
    field = recording.field()
    assert "absent" not in verdicts(field, "right").values()
    assert field.pooled_of("left").responds and not field.clusters


@pytest.mark.parametrize("fault", ["dead", "dead for one eye", "bridged", "one channel"])
def test_a_faulty_montage_still_gives_both_eyes(fault):
    recording = recorded(amplitude_uv=35)
    if fault == "one channel":
        recording.uv = recording.uv[:, :1]
    elif fault == "bridged":
        recording.uv[:, 2] = recording.uv[:, 1]
    else:
        recording.uv[len(recording.uv) // 2 if "eye" in fault else 0 :, 0] = 7.0
    field = recording.field()
    channel = "Left" if "dead" in fault else "Mid"
    assert [(eye.channel, eye.responds) for eye in field.pooled] == [(channel, True)] * 2
    assert not field.clusters


def test_real_eeg_alone_gives_calibrated_p_values(data):
    protocol = fields.field_protocol("multifocal-sequential", 72, 2)
    silent, rng = recorded(protocol, 0, amplitude_uv=0), np.random.default_rng(0)
    noises = (fields.real_noise(uv, len(silent.uv), rng) for uv in 15 * fields.resting_eeg(data))
    p_values = np.array([replace(silent, uv=uv).field().pooled[0].whole.p_value for uv in noises])
    assert sum(p_values <= 0.01) <= 2 and sum(p_values <= 0.1) <= 10


@pytest.mark.parametrize("person", range(4))
def test_a_blind_eye_is_marked_in_real_eeg(data, person):
    recording = recorded(noise_uv=0, amplitude_uv=35, defect="axonal-loss", anatomy=person)
    rng = np.random.default_rng(person)
    recording.uv += fields.real_noise(fields.resting_eeg(data)[person], len(recording.uv), rng)
    field = recording.field()
    assert [eye.responds for eye in field.pooled] == [False, True]
    assert {cluster.eye for cluster in field.clusters} == {"right"}


def test_it_ends_the_same_however_it_was_watched():
    protocol = fields.field_protocol(
        "multifocal-sequential", 12, eyes=("right", "left"), sectors=[2, 8]
    )
    recording = recorded(protocol, amplitude_uv=100)
    engine = recording.engine()
    for start in range(0, len(recording.uv), 300):
        engine.push(recording.uv[start : start + 300])
        engine.add_marks(mark for mark in recording.marks if start <= mark.sample < start + 300)
        engine.field()
    engine.finish()
    live, after = engine.field().pooled, recording.field().pooled
    assert len(live) == 2 and [eye.regions for eye in live] == [eye.regions for eye in after]
