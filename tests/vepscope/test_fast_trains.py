"""A regular fast train: detected on its harmonics, with its peaks."""

import numpy as np
import pytest

import vepscope
from tests.doubles.evoked import eeg, vep
from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope.clinic.review.review import Review
from vepscope.recording.simulate import simulate

SFREQ_HZ = 500
ARRAY = {"rate_hz": SFREQ_HZ, "unit": "uV", "channel_names": ["Oz", "O1", "O2"]}


def train(rate_hz, wave, seconds=20, seed=0):
    """EEG with `wave`, a function of the time in ms, after each stimulus."""
    onsets = np.round(SFREQ_HZ * (2 + np.arange(seconds * rate_hz) / rate_hz)).astype(int)
    uv = eeg(np.random.default_rng(seed), (3, (seconds + 4) * SFREQ_HZ), 4)
    for at in onsets:
        uv[:, at : at + 200] += np.outer([1, 0.6, 0.5], wave(2.0 * np.arange(200)))
    return uv, onsets


def measured(rate_hz, wave, **options):
    uv, onsets = train(rate_hz, wave)
    return vepscope.analyze(uv, events=onsets, **ARRAY, **options).results[0]


@pytest.mark.parametrize("method", ["auto", "mean", "wiener", "wiener-dd", "fastica", "wavelet"])
@pytest.mark.parametrize(
    ("rate_hz", "p100_ms"), [(4, 100), (4.6, 85), (4, 230), (6, 112), (8, 170)]
)
def test_every_estimator_gives_the_p100_with_the_amplitude_and_phase(method, rate_hz, p100_ms):
    result = measured(rate_hz, lambda ms: vep(ms, p100_ms), method=method)
    assert result.main.latency_ms == pytest.approx(p100_ms, abs=4)
    assert result.main.amplitude_uv == pytest.approx(8, rel=0.25)
    assert result.flags == (("overlap",) if rate_hz > 5 else ())
    assert result.steady_state.rate_hz == pytest.approx(rate_hz, rel=0.01)
    assert result.fundamental.amplitude_uv == pytest.approx(result.steady_state.amplitude_uv)


def test_a_latency_holds_within_one_period_from_70_ms():
    result = measured(8, lambda ms: vep(ms, 220))
    assert result.main.latency_ms == pytest.approx(95, abs=2)
    assert any("125 ms later" in text for text in result.warnings)


def test_a_very_fast_trains_peak_lies_within_its_trace():
    result = measured(20, lambda ms: 3 * np.cos(2 * np.pi * (ms - 110) / 50) * (ms < 50))
    assert result.main.latency_ms == pytest.approx(110, abs=2) and result.times_ms[-1] > 120


def test_a_response_with_no_fundamental_is_detected():
    result = measured(8, lambda ms: np.sin(2 * np.pi * 16 * ms / 1000) * (ms < 125))
    assert result.response_present
    assert result.fundamental.amplitude_uv < 3 * result.fundamental.noise_uv


@pytest.mark.parametrize(("rate_hz", "mains_hz"), [(4, 60), (7.5, 60), (10, 50)])
def test_hum_on_a_harmonic_is_no_response(rate_hz, mains_hz):
    uv, onsets = train(rate_hz, np.zeros_like)
    uv += 20 * np.sin(2 * np.pi * mains_hz * np.arange(uv.shape[1]) / SFREQ_HZ)
    found = vepscope.analyze(uv, events=onsets, mains="off", band_hz=(1, 100), **ARRAY)
    assert not found.results[0].response_present


@pytest.mark.parametrize("rate_hz", [4, 8])
def test_a_triggers_crosstalk_is_never_a_clean_p100(rate_hz):
    result = measured(rate_hz, lambda ms: 60.0 * (ms < 4))
    assert "artefact" in result.flags


def test_live_gives_the_peak_while_it_runs():
    uv, onsets = train(8, vep)
    live = vepscope.Live(SFREQ_HZ, ARRAY["channel_names"])
    live.push(uv[:, :6000], events=onsets)
    assert live.analysis().results[0].main.latency_ms == pytest.approx(100, abs=3)


def test_overlap_asks_for_no_confirmation_and_gets_no_range(tmp_path):
    simulate(tmp_path / "s", rig(), protocol("reversal-8hz", 15), CLEAR_PATIENT, 1)
    review = Review(tmp_path / "s")
    assert [(t.flags, t.needs_confirmation) for t in review.traces] == [(("overlap",), False)] * 2
    assert not review.reference.limits


def test_every_channel_and_run_responds_at_four_a_second(tmp_path):
    simulate(tmp_path / "s", rig(), protocol("reversal", 20).adjusted(rate_hz=4), CLEAR_PATIENT, 3)
    for result in vepscope.analyze(tmp_path / "s").results:
        for part in (*result.by_channel, *result.by_run):
            assert part.peaks["P100"].latency_ms == pytest.approx(result.main.latency_ms, abs=6)


@pytest.mark.parametrize("size_uv", [8, 30])
def test_a_wide_pulse_of_crosstalk_gives_a_blind_eye_no_p100(size_uv):
    result = measured(8, lambda ms: size_uv * (ms < 20))
    assert "artefact" in result.flags
    assert not any(part.peaks for part in (result, *result.by_channel))


def test_the_rate_counts_the_intervals_that_are_a_frame_longer():
    uv, _ = train(8, np.zeros_like)
    onsets = 1000 + 10 * np.floor(np.arange(150) * 50 / 8).astype(int)
    for at in onsets:
        uv[:, at : at + 200] += vep(2.0 * np.arange(200))
    steady = vepscope.analyze(uv, events=onsets, **ARRAY).results[0].steady_state
    assert steady.rate_hz == pytest.approx(8, abs=0.02)
