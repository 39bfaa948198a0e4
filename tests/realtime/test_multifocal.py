from dataclasses import replace

import numpy as np
import pytest

from acquisition.types import Mark
from realtime.multifocal.clusters import are_neighbours, find_clusters
from realtime.multifocal.norms import build_norms
from stimulus.dartboard import sectors
from tests.doubles import fields
from tests.doubles.fields import field_protocol, record_field
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.multifocal.patient import affected

BOARD = sectors("clinical-60", 44.5)


def some_sectors(rng, gains=(1,), size_uv=1.5):
    """40 of 60 sectors respond, with either sign."""
    signs = np.zeros(60)
    signs[rng.permutation(60)[:40]] = rng.choice([-1, 1], 40)
    return signs, size_uv * signs[:, None, None] * fields.biphasic_uv()[:, None] * gains


def with_noise(recording, noise_uv, seed=0):
    noise = np.random.default_rng(seed).normal(0, noise_uv, recording.uv.shape)
    return replace(recording, uv=recording.uv + noise)


def worst_error(field, waves_uv):
    """As a share of the largest response."""
    (eye,) = field.eyes
    truth = fields.as_filtered(waves_uv[:, :, 0], eye.times_ms, (3, 35))
    found = np.array([sector.waveform_uv for sector in eye.sectors])
    return np.abs(found - truth)[:, 20:100].max() / np.ptp(truth, axis=1).max()


@pytest.mark.parametrize("name", ["multifocal", "multifocal-pulse"])
def test_late_frames_blinks_gaps_and_an_early_stop_leave_no_bias_or_cross_talk(name):
    _, waves_uv = some_sectors(np.random.default_rng(0))
    recording = record_field(
        field_protocol(name, 40, 3), {"right": waves_uv}, late_share=0.02, unseen=range(2000, 4000)
    )
    recording = with_noise(recording, 0.01)
    recording.uv[6000:6500] = np.nan
    recording.uv[8000:8050] += 3000
    marks = [mark for mark in recording.marks if mark.sample < 26000]
    marks += [Mark("bad", 2000, "blink", 2000), Mark("bad", 9000, "late frame", 9)]
    field = replace(recording, uv=recording.uv[:26000], marks=marks).field()
    assert worst_error(field, waves_uv) < 0.04
    assert set(field.eyes[0].rejected_s) == {"blink", "gap", "amplitude"}
    assert field.eyes[0].rejected_s["blink"] == pytest.approx(8.3, abs=0.1)
    assert field.lost_s[1] == pytest.approx(sum(field.eyes[0].rejected_s.values()))


@pytest.mark.parametrize("person", range(4))
def test_small_responses_of_either_sign_are_found_in_real_eeg(data, person):
    rng = np.random.default_rng(person)
    signs, waves_uv = some_sectors(rng)
    recording = record_field(field_protocol(runs=4), {"right": waves_uv})
    recording.uv += fields.real_noise(fields.resting_eeg(data, 0)[person], len(recording.uv), rng)[
        :, :1
    ]
    found = recording.field().eyes[0].sectors
    present = np.array([sector.response_present for sector in found])
    assert present[signs != 0].mean() >= 0.9
    assert present[signs == 0].mean() <= 0.05
    for sector in found:
        assert (
            (sector.latency_ms is None) == (sector.amplitude_uv is None) != sector.response_present
        )
    assert np.median([s.latency_ms for s in found if s.latency_ms]) == pytest.approx(105, abs=1.5)


@pytest.mark.parametrize("name", ["multifocal", "multifocal-sequential"])
def test_noise_alone_gives_calibrated_p_values_over_six_channels(data, name):
    rng = np.random.default_rng(0)
    protocol = field_protocol(name, 60 if name == "multifocal" else 288)
    silent = record_field(
        protocol, {"right": np.zeros((len(protocol.multifocal.shown_sectors), 300, 3))}
    )
    p_values = [
        sector.p_value
        for eeg_uv in 3 * fields.resting_eeg(data)
        for sector in replace(silent, uv=fields.real_noise(eeg_uv, len(silent.uv), rng))
        .field()
        .eyes[0]
        .sectors
    ]
    assert np.mean(np.array(p_values) <= 0.01) <= 0.02
    assert np.mean(np.array(p_values) <= 0.1) <= 0.13


def test_each_sector_gets_the_channel_that_sees_it_and_a_dead_electrode_costs_only_its_own():
    gains = np.array([(1, 1, 1), (0, 1, -1)] * 30)
    waves_uv = 3 * fields.biphasic_uv()[:, None] * gains[:, None]
    recording = with_noise(record_field(field_protocol(seconds=40), {"right": waves_uv}), 2)
    field = recording.field()
    assert field.channels == ("Mid", "Left", "Right", "Mid−Left", "Mid−Right", "Left−Right")
    assert {sector.channel for sector in field.eyes[0].sectors[1::2]} == {"Left−Right"}
    assert {sector.channel for sector in field.eyes[0].sectors[::2]} <= {"Mid", "Left", "Right"}
    recording.uv[:, 0] = 7.0
    found = recording.field().eyes[0].sectors
    assert all(sector.response_present and "Mid" not in sector.channel for sector in found)


def test_the_map_grows_live_and_ends_the_same_however_it_was_watched():
    _, waves_uv = some_sectors(np.random.default_rng(0), size_uv=3)
    recording = with_noise(record_field(field_protocol(seconds=30), {"right": waves_uv}), 3)
    engine, counts = recording.engine(), []
    for start in range(0, len(recording.uv), 777):
        engine.push(recording.uv[start : start + 777])
        engine.add_marks(mark for mark in recording.marks if start <= mark.sample < start + 777)
        counts.append(sum(s.response_present for eye in engine.field().eyes for s in eye.sectors))
    assert counts[0] == 0 < counts[5] <= counts[-1]
    assert 40 <= counts[-1] <= 42
    engine.finish()
    for live, after in zip(
        engine.field().eyes[0].sectors, recording.field().eyes[0].sectors, strict=True
    ):
        assert np.array_equal(live.waveform_uv, after.waveform_uv)


def test_sectors_in_turn_give_amplitude_and_phase_and_do_not_leak_into_the_next():
    protocol = field_protocol("multifocal-sequential", 48, sectors=list(range(1, 13)))
    waves_uv = np.zeros((72, 300, 1))
    waves_uv[0:12:2, :, 0] = 8 * fields.biphasic_uv()
    recording = with_noise(record_field(protocol, {"right": waves_uv}, late_share=0.005), 1)
    field = recording.field()
    found = field.eyes[0].sectors
    assert [sector.response_present for sector in found] == [True, False] * 6
    line = (
        8
        * fields.biphasic_uv()
        @ np.exp(-2j * np.pi * 7.5 * fields.FINE_MS / 1000)
        * 2
        * 7.5
        / 1000
    )
    for sector in found[::2]:
        assert sector.amplitude_uv == pytest.approx(abs(line), rel=0.1)
        assert sector.phase_deg == pytest.approx(-np.degrees(np.angle(line)) % 360, abs=6)
        assert sector.latency_ms is None
    assert "late frame" in field.eyes[0].rejected_s


def test_neighbours_share_an_edge_and_never_the_horizontal_meridian():
    def neighbours(number):
        return [other.number for other in BOARD if are_neighbours(BOARD[number - 1], other)]

    assert neighbours(1) == [2, 5, 6]
    assert neighbours(25) == [13, 26, 37]
    assert neighbours(30) == [18, 29, 42]


@pytest.mark.parametrize(
    ("deficits_sd", "expected"),
    [
        ({25: 2.6, 26: 2.6}, [[25, 26]]),
        ({25: 2.6, 26: 2.0}, []),
        ({25: 2.0, 26: 2.0, 38: 2.6}, [[25, 26, 38]]),
        ({25: 2.0, 26: 2.0, 38: 2.0}, []),
        ({30: 5.0, 31: 5.0}, []),
    ],
)
def test_the_classic_cluster_rule(deficits_sd, expected):
    assert [[p.number for p in group] for group in find_clusters(BOARD, deficits_sd)] == expected


def person(anatomy, noise_uv=0.5, norms=None, **changes):
    protocol = field_protocol(seconds=60, eyes=("right", "left"))
    waves_uv = fields.patient_waves(Patient(anatomy=anatomy, **changes), protocol)
    return with_noise(record_field(protocol, waves_uv, adapts=True), noise_uv, anatomy).field(norms)


@pytest.fixture(scope="module")
def norms():
    return build_norms("test", [person(anatomy) for anatomy in range(10)])


@pytest.mark.parametrize(
    ("defect", "plot"),
    [("arcuate", "ratio"), ("nasal-step", "ratio"), ("hemianopia", "left"), ("delay", "delay")],
)
def test_each_defect_makes_a_cluster_in_its_place(norms, defect, plot):
    field = person(20, norms=norms, defect=defect)
    eye = "left" if plot == "left" else "right"
    clustered = {n for c in field.clusters if (c.plot, c.eye) == (plot, eye) for n in c.sectors}
    damaged = set(np.flatnonzero(affected(defect, BOARD, eye)) + 1)
    assert len(clustered & damaged) >= 0.75 * len(damaged)
    assert len(clustered - damaged) <= 2
    if defect == "delay":
        assert np.median([p.delay_ms or 0 for p in field.between_eyes]) == pytest.approx(27, abs=3)


def test_noise_is_not_taken_for_damage_nor_a_blind_eye_for_a_small_healthy_one(norms):
    assert person(21, norms=norms).clusters == ()
    assert person(21, noise_uv=6, norms=norms).clusters == ()
    blind = person(21, norms=norms, amplitude_uv=0)
    assert sum(len(cluster.sectors) for cluster in blind.clusters if cluster.plot == "right") > 50


@pytest.mark.parametrize("shown", [[1], [1, 2, 3, 4]])
def test_a_few_sectors_in_a_short_test_give_no_more_false_responses(shown):
    silent = record_field(
        field_protocol(seconds=10, sectors=shown), {"right": np.zeros((60, 300, 3))}
    )
    found = [with_noise(silent, 5, seed).field().eyes[0].sectors for seed in range(50)]
    assert np.mean([sector.response_present for sectors in found for sector in sectors]) <= 0.02


def test_with_a_dead_channel_only_the_eyes_are_compared(norms):
    protocol = field_protocol(seconds=60, eyes=("right", "left"))
    waves_uv = fields.patient_waves(Patient(anatomy=21), protocol)
    recording = with_noise(record_field(protocol, waves_uv, adapts=True), 0.5)
    recording.uv[:, 0] = 0
    field = recording.field(norms)
    assert [eye.poor_channels for eye in field.eyes] == [("Mid",)] * 2
    assert (set(field.plots), field.clusters) == ({"ratio", "delay"}, ())
