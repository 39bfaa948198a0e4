import numpy as np
import pytest
from scipy.signal import lfilter

from acquisition.types import Mark
from realtime.detection import sign_flip_p_value
from realtime.light import light_onset, light_window
from realtime.quality import measure_quality
from tests.realtime.signals import recording, run


@pytest.mark.parametrize("method", ["mean", "wiener", "auto"])
@pytest.mark.parametrize("sfreq_hz", [250, 2000])
@pytest.mark.parametrize("p100_ms", [70.3, 101.7, 147.1, 199.5])
def test_nothing_moves_the_p100_and_it_is_found_between_samples(method, sfreq_hz, p100_ms):
    eeg, marks = recording(sfreq_hz=sfreq_hz, p100_ms=p100_ms, noise_uv=0.3)
    peaks = run(eeg, marks, sfreq_hz, method=method).peaks
    assert peaks["P100"].latency_ms == pytest.approx(p100_ms, abs=0.3)
    assert peaks["N75"].latency_ms == pytest.approx(p100_ms - 33, abs=2)
    assert peaks["N135"].latency_ms == pytest.approx(p100_ms + 33, abs=2)
    assert peaks["P100"].amplitude_uv == pytest.approx(12.4, rel=0.05)


def test_a_delay_is_taken_off_to_a_fraction_of_a_sample():
    eeg, marks = recording(sfreq_hz=250, p100_ms=150, noise_uv=0.3)
    peak = run(eeg, marks, 250, delay_ms=45.3).peaks["P100"]
    assert peak.latency_ms == pytest.approx(104.7, abs=0.3)


@pytest.mark.parametrize("method", ["mean", "wiener"])
def test_intervals_cover_the_truth_and_amplitude_is_not_shrunk(method):
    peaks = [run(*recording(seed), method=method).peaks["P100"] for seed in range(200)]
    assert 0.91 <= np.mean([p.latency_ci_ms[0] <= 100 <= p.latency_ci_ms[1] for p in peaks]) <= 0.99
    assert np.median([peak.amplitude_uv for peak in peaks]) == pytest.approx(12.4, rel=0.07)


def test_wiener_comes_closer_to_the_truth_than_the_mean():
    truth = run(*recording(noise_uv=1e-3), method="mean").waveform_uv
    results = [run(*recording(seed, noise_uv=12), method="wiener") for seed in range(20)]
    wiener = np.mean([np.var(result.waveform_uv - truth) for result in results])
    assert wiener < 0.7 * np.mean([np.var(result.mean_uv - truth) for result in results])


def test_decision_directed_wiener_uses_the_rests_noise_and_never_gives_the_amplitude():
    eeg, marks = recording(n_sweeps=100)
    rest = Mark("rest", 100, length=800)
    result = run(eeg, [rest, *marks], method="wiener-dd")
    assert np.ptp(result.waveform_uv) < 0.5 * np.ptp(result.mean_uv)
    assert result.peaks["P100"].amplitude_uv == pytest.approx(12.4, rel=0.25)
    eeg[:950] *= 0.02  # After a quiet rest, everything looks like signal and passes.
    passed = run(eeg, [rest, *marks], method="wiener-dd")
    np.testing.assert_allclose(passed.waveform_uv, passed.mean_uv, atol=0.5)


@pytest.mark.parametrize("steady_rate_hz", [None, 8.0])
def test_noise_alone_gives_no_response_even_with_strong_alpha(steady_rate_hz):
    results = []
    for seed in range(150):
        period_s = 1 / (steady_rate_hz or 2)
        eeg, marks = recording(seed, 250, round(20 / period_s), gains=(0, 0), period_s=period_s)
        pole = np.exp(2 * np.pi * (10j - 0.5) / 250)
        white = np.random.default_rng(seed + 1000).standard_normal(eeg.shape)
        eeg += 3 * lfilter([1], [1, -pole], white, axis=0).real
        results.append(run(eeg, marks, 250, best_channel=True, steady_rate_hz=steady_rate_hz))
    assert sum(result.response_present for result in results) <= 2
    assert not any(r.peaks or r.steady_state for r in results if not r.response_present)


def test_the_sign_flip_test_is_exact():
    features = np.random.default_rng(0).normal(0.4, 1, (9, 3))
    signs = 1 - 2 * ((np.arange(512)[:, None] >> np.arange(9)) & 1)
    sizes = np.sum((signs @ features) ** 2, axis=1)
    assert sign_flip_p_value(features) == np.mean(sizes >= sizes[0] - 1e-9)


def test_a_few_sweeps_give_no_number_and_say_why():
    result = run(*recording(n_sweeps=6, noise_uv=1))
    assert not result.response_present
    assert result.peaks == {}
    assert "too few" in result.warnings[0]


def test_the_best_channel_is_reported_only_when_asked():
    eeg, marks = recording(gains=(0.2, 1.0, 0.0))
    assert run(eeg, marks, best_channel=True).channel == "B"
    assert run(eeg, marks).channel == "A"


def test_swapped_leads_are_warned_of():
    eeg, marks = recording()
    assert not run(eeg, marks).warnings
    assert "swapped" in " ".join(run(-eeg, marks).warnings)


@pytest.mark.parametrize(
    ("kind", "sign", "names"), [("onset", -1, ["C1", "C2", "C3"]), ("flash", 1, ["N2", "P2"])]
)
def test_onset_and_flash_have_their_own_peaks(kind, sign, names):
    eeg, marks = recording(p100_ms=125, noise_uv=1)
    peaks = run(sign * eeg, marks, kind=kind).peaks
    assert list(peaks) == names
    assert peaks[names[1]].latency_ms == pytest.approx(125, abs=1)
    assert peaks[names[1]].amplitude_uv == pytest.approx(12.4, rel=0.1)


def test_a_fast_train_gives_amplitude_and_phase_and_the_crest_of_its_wave():
    eeg, marks = recording(sfreq_hz=1000, n_sweeps=400, gains=(0,), noise_uv=3, period_s=1 / 7.5)
    since_s = np.arange(len(eeg)) / 1000 - 2 - 0.012
    eeg[:, 0] += 4 * np.cos(2 * np.pi * 7.5 * since_s - np.radians(250))
    result = run(eeg, marks, 1000, steady_rate_hz=7.5, delay_ms=12)
    assert result.main.latency_ms == pytest.approx(250 / 360 / 7.5 * 1000, abs=3)
    assert result.flags == ("overlap",)
    assert result.steady_state.amplitude_uv == pytest.approx(4, abs=0.2)
    assert result.steady_state.phase_deg == pytest.approx(250, abs=3)


def test_quality_follows_its_definitions():
    times_ms = np.arange(0, 300, 2.0)
    signal, noise = 4 * np.sin(2 * np.pi * times_ms / 100), np.cos(2 * np.pi * times_ms / 50)
    quality = measure_quality(10 * np.array([signal + noise, signal - noise]), 20, times_ms)
    assert quality.nrr_uv == pytest.approx(0.5**0.5)
    assert quality.sdr == pytest.approx(4)
    assert quality.snr_db == pytest.approx(12.04, abs=0.01)
    assert quality.ccr == pytest.approx(15 / 17)


def test_with_a_photodiode_each_onset_comes_from_the_light():
    eeg, marks = recording(sfreq_hz=1000, noise_uv=1)
    rng = np.random.default_rng(0)
    light = np.zeros(len(eeg))
    for index, mark in enumerate(marks[:-1]):  # The last stimulus gives no light.
        light[mark.sample :] = 1 - index % 2
        light[mark.sample] = 0.5
    early = [Mark("stimulus", mark.sample - int(rng.integers(5, 60)), "1") for mark in marks]
    light += rng.normal(0, 0.01, len(light))
    result = run(np.column_stack([eeg, light]), early, 1000, photodiode=True)
    assert result.peaks["P100"].latency_ms == pytest.approx(100, abs=0.5)
    assert result.rejected == {"no light": 1}


@pytest.mark.parametrize(
    ("shape", "expected_ms"),
    [
        (lambda ms: np.clip((ms - 20) / 10, 0, 1), 25),
        (lambda ms: -np.clip((ms - 20) / 10, 0, 1), 25),
        (lambda ms: np.interp(ms, [30, 32, 38, 40], [0, 1, 1, 0]), 31),
        (lambda ms: np.where(ms < 60, 0.3 * np.sin(ms * np.pi / 10), 1), 59.5),
        (lambda ms: ms / 100, None),
        (lambda ms: np.sin(ms * np.pi / 10), None),
        (lambda ms: 0 * ms, None),
    ],
    ids=["rise", "fall", "flash", "hum when dark", "ramp", "hum", "noise"],
)
def test_only_a_step_of_light_is_an_onset(shape, expected_ms):
    before, after = light_window(1000)
    noise = np.random.default_rng(0).normal(0, 0.005, before + after)
    found_ms = light_onset(shape(np.arange(-before, after, 1.0)) + noise, 1000)
    assert found_ms == (expected_ms and pytest.approx(expected_ms, abs=0.3))
