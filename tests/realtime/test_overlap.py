import numpy as np
import pytest

from acquisition.types import Mark
from realtime.overlap.engine import OverlapEngine
from realtime.settings import Group, Settings
from tests.doubles import fields
from vepscope.paradigms.defaults.virtual_patient.patient import Patient, Response

GROUPS = {code: Group(None, code) for code in "ab"}


def solve(eeg_uv, marks, sfreq_hz=1000, chunk=10**9, **changes):
    engine = OverlapEngine(Settings(sfreq_hz, ("Oz",), GROUPS, **changes))
    engine.add_marks(marks)
    for start in range(0, len(eeg_uv), chunk):
        engine.push(eeg_uv[start : start + chunk, None])
        if chunk < len(eeg_uv):
            engine.results()
    engine.finish()
    return engine.results()


def train(rng, waves_uv, n_events=300, sfreq_hz=1000, intervals_s=(0.06, 0.24)):
    onsets = np.round(sfreq_hz * (2 + np.cumsum(rng.uniform(*intervals_s, n_events)))).astype(int)
    marks = [Mark("stimulus", int(onset), str(rng.choice(list(waves_uv)))) for onset in onsets]
    eeg_uv = np.zeros(onsets[-1] + 2 * sfreq_hz)
    for mark in marks:
        eeg_uv[mark.sample :][: len(waves_uv[mark.label])] += waves_uv[mark.label]
    return eeg_uv, marks


def wave(p100_ms, amplitude_uv, sfreq_hz=1000):
    return Response(Patient(p100_ms, amplitude_uv), "reversal")(np.arange(0, 400, 1000 / sfreq_hz))


def test_two_overlapping_responses_are_told_apart_whatever_the_chunks():
    rng = np.random.default_rng(0)
    eeg_uv, marks = train(rng, {"a": wave(100, 10), "b": wave(135, 5)})
    eeg_uv += rng.normal(0, 2, len(eeg_uv))
    eeg_uv[9000:9500] += 400
    marks.append(Mark("bad", 20000, "blink", 300))
    results = solve(eeg_uv, marks, delay_ms=7.5)
    for result, (latency_ms, amplitude_uv) in zip(results, [(92.5, 10), (127.5, 5)], strict=True):
        assert result.peaks["P100"].latency_ms == pytest.approx(latency_ms, abs=1)
        assert result.peaks["P100"].amplitude_uv == pytest.approx(amplitude_uv, rel=0.1)
        assert set(result.rejected) == {"amplitude", "blink"}
    assert sum(result.n_sweeps + result.n_rejected for result in results) == 300
    watched = solve(eeg_uv, marks, chunk=7001, delay_ms=7.5)
    assert np.array_equal(watched[0].waveform_uv, results[0].waveform_uv)


def test_in_real_noise_intervals_cover_and_a_silent_condition_stays_silent(data):
    rng = np.random.default_rng(0)
    covered, false = [], []
    for eeg_uv in 15 * fields.resting_eeg(data, 0):
        waves_uv = {"a": wave(110, 12, 250), "b": np.zeros(1)}
        signal_uv, marks = train(rng, waves_uv, 160, 250, (0.1, 0.3))
        a, b = solve(signal_uv + fields.real_noise(eeg_uv, len(signal_uv), rng)[:, 0], marks, 250)
        low_ms, high_ms = a.peaks["P100"].latency_ci_ms if a.peaks else (0, 0)
        covered.append(low_ms <= 110 <= high_ms)
        false.append(b.response_present)
    assert np.mean(covered) >= 0.88
    assert sum(false) <= 1


def test_a_regular_fast_train_gives_no_waveform_and_says_why():
    eeg_uv, marks = train(
        np.random.default_rng(0), {"a": wave(100, 10)}, intervals_s=(0.125, 0.125)
    )
    (result,) = solve(eeg_uv + np.random.default_rng(1).normal(0, 1, len(eeg_uv)), marks)
    assert (result.response_present, len(result.waveform_uv)) == (False, 0)
    assert "too regular" in result.warnings[0]


@pytest.mark.parametrize("n_samples", [0, 100, 2100, 2300, 2700, 4000])
def test_the_first_moments_and_a_flat_line_give_no_response(n_samples):
    eeg_uv, marks = train(np.random.default_rng(0), {"a": wave(100, 10), "b": wave(100, 10)})
    noise_uv = np.random.default_rng(1).normal(0, 5, n_samples)
    for signal_uv in (noise_uv, 0 * eeg_uv):
        assert not any(result.response_present for result in solve(signal_uv, marks))


def test_sixty_sectors_on_their_own_sequences_are_solved_together():
    rng = np.random.default_rng(0)
    steps = 500 + np.arange(3600) * 1000 // 60
    latencies_ms = rng.uniform(90, 130, 60)
    eeg_uv, marks = rng.normal(0, 3, steps[-1] + 2000), []
    for sector, latency_ms in enumerate(latencies_ms):
        onsets = steps[rng.random(len(steps)) < 0.5]
        marks += [Mark("stimulus", int(onset), str(sector)) for onset in onsets]
        train_uv = np.convolve(np.bincount(onsets), wave(latency_ms, 2.0 * (sector > 0) + 1e-9))
        eeg_uv[: len(train_uv)] += train_uv
    groups = {str(code): Group(None, str(code)) for code in range(60)}
    engine = OverlapEngine(Settings(1000, ("Oz",), groups))
    engine.add_marks(marks)
    engine.push(eeg_uv[:, None])
    engine.finish()
    silent, *others = engine.results()
    assert not silent.response_present
    found_ms = [result.peaks["P100"].latency_ms for result in others]
    assert found_ms == pytest.approx(latencies_ms[1:], abs=2)


def test_halves_that_disagree_are_flagged_and_measured_apart():
    rng = np.random.default_rng(0)
    (early_uv, early), (late_uv, late) = (train(rng, {"a": wave(ms, 10)}) for ms in (100, 125))
    marks = early + [Mark("stimulus", mark.sample + len(early_uv), "a") for mark in late]
    eeg_uv = np.concatenate([early_uv, late_uv])
    (result,) = solve(eeg_uv + rng.normal(0, 5, len(eeg_uv)), marks)
    assert "runs-disagree" in result.flags
    halves_ms = [run.peaks["P100"].latency_ms for run in result.by_run]
    assert halves_ms == pytest.approx([100, 125], abs=3)


@pytest.mark.parametrize("max_sweeps", [1, 10, 30])
def test_max_sweeps_limits_each_condition_and_conjures_nothing(max_sweeps):
    rng = np.random.default_rng(0)
    eeg_uv, marks = train(rng, {"a": np.zeros(1)}, 100)
    marks = [Mark("stimulus", m.sample, "ab"[index // 50]) for index, m in enumerate(marks)]
    for _ in range(5):
        results = solve(rng.normal(0, 10, len(eeg_uv)), marks, max_sweeps=max_sweeps)
        assert [(r.n_sweeps, r.response_present) for r in results] == [(max_sweeps, False)] * 2
