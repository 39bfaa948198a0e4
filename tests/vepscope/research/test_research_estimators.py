import sys

import numpy as np
import pytest

from realtime.estimators import FILTERS, SEPARATIONS, WAVELETS, WINDOWS, estimate
from realtime.filters import power_gain
from tests.doubles.evoked import bump, eeg, vep
from vepscope.errors import VepscopeError

TIMES_MS = np.arange(-100, 401, 4.0)
TRUTH_UV = vep(TIMES_MS, 130)


def error(wave_uv):
    return np.var(wave_uv - TRUTH_UV)


def white_sweeps(n_sweeps=30, seed=0):
    return TRUTH_UV + np.random.default_rng(seed).normal(0, 5, (n_sweeps, len(TIMES_MS)))


def mixed_sweeps():
    """A response, a rhythm and spiky noise, on three channels that each see all of them."""
    rng, shape = np.random.default_rng(1), (40, len(TIMES_MS))
    rhythm = 15 * np.sin(2 * np.pi * (0.025 * TIMES_MS + rng.random((40, 1))))
    sources = np.stack([TRUTH_UV + eeg(rng, shape, 0.5), rhythm, rng.laplace(0, 6, shape)], axis=1)
    return np.array([[1, 0.8, 0.7], [-1.5, 1, 0.3], [0.2, -0.5, 1]]) @ sources


@pytest.mark.parametrize("name", SEPARATIONS)
@pytest.mark.parametrize(("channel", "gain"), [(0, 1), (1, -1.5)])
def test_separation_finds_the_source_with_its_sign_and_scale(name, channel, gain):
    sweeps_uv = mixed_sweeps()
    found = estimate(name, sweeps_uv, TIMES_MS, channel=channel)
    assert error(found.waveform_uv / gain) < 0.2 * error(sweeps_uv[:, channel].mean(axis=0) / gain)
    assert np.polyfit(TRUTH_UV, found.waveform_uv, 1)[0] == pytest.approx(gain, rel=0.15)


def test_a_repeated_channel_adds_no_component_and_one_channel_is_refused():
    sweeps_uv = mixed_sweeps()
    assert len(estimate("amuse", sweeps_uv[:, [0, 1, 1, 2]], TIMES_MS).components.names) == 3
    with pytest.raises(VepscopeError, match="two or more channels"):
        estimate("sobi", sweeps_uv[:, [0, 0]], TIMES_MS)


@pytest.mark.parametrize("name", [*WAVELETS, *FILTERS, "emd", "filter-bank", "butterworth-2-30"])
def test_noise_falls_and_a_late_peak_stays_late(name):
    sweeps_uv = white_sweeps()
    wave_uv = estimate(name, sweeps_uv, TIMES_MS).waveform_uv
    assert error(wave_uv) < 0.8 * error(sweeps_uv.mean(axis=0))
    assert TIMES_MS[wave_uv.argmax()] == pytest.approx(130, abs=6)


@pytest.mark.parametrize(("name", "n_components"), [("fastica", 3), ("wavelet", 5), ("emd", None)])
def test_keeping_every_component_gives_the_plain_average(name, n_components):
    sweeps_uv = mixed_sweeps()
    count = n_components or len(estimate(name, sweeps_uv, TIMES_MS).components.names)
    found = estimate(name, sweeps_uv, TIMES_MS, components=range(1, count + 1))
    np.testing.assert_allclose(found.waveform_uv, sweeps_uv[:, 0].mean(axis=0), atol=1e-6)
    with pytest.raises(VepscopeError, match=f"from 1 to {count}"):
        estimate(name, sweeps_uv, TIMES_MS, components=[count + 1])


def test_ensembles_are_seeded_report_progress_and_lower_the_noise():
    sweeps_uv, steps = white_sweeps(), []
    first = estimate("eemd", sweeps_uv, TIMES_MS, progress=lambda *step: steps.append(step))
    assert steps == [(done, 40) for done in range(1, 41)]
    again = estimate("eemd", sweeps_uv, TIMES_MS)
    assert np.array_equal(first.waveform_uv, again.waveform_uv)
    np.testing.assert_allclose(first.components.waves_uv.sum(0), sweeps_uv.mean(0), atol=1e-9)
    for found in (first, estimate("eemd-sobi", sweeps_uv, TIMES_MS)):
        assert error(found.waveform_uv) < 0.8 * error(sweeps_uv.mean(axis=0))


@pytest.mark.parametrize("name", ["amuse", "wavelet", "emd", "filter-bank"])
def test_what_is_chosen_from_noise_is_no_larger_and_no_more_like_a_vep(name):
    noises = eeg(np.random.default_rng(2), (20, 20, 3, len(TIMES_MS)), 10)
    waves_uv = np.array([estimate(name, noise, TIMES_MS).waveform_uv for noise in noises])
    assert waves_uv.std() <= noises[:, :, 0].mean(axis=1).std()
    likeness = waves_uv @ vep(TIMES_MS)
    assert abs(likeness.mean()) < 3 * likeness.std() / np.sqrt(len(likeness))


def test_a_filter_has_the_gain_that_its_name_says():
    times_ms = np.arange(2000.0)
    tone = np.cos(2 * np.pi * 0.02 * times_ms)[None]
    for name in ("butterworth-2-20", "bessel-4-20", "butterworth-4-20-60"):
        passed = estimate(name, tone, times_ms).waveform_uv
        np.testing.assert_allclose(passed[500:1500], tone[0, 500:1500] / 2, atol=0.01)


@pytest.mark.parametrize("name", WINDOWS)
def test_a_window_spans_the_first_150_ms(name):
    taper = estimate(name, np.ones((2, len(TIMES_MS))), TIMES_MS).waveform_uv
    assert not taper[(TIMES_MS < 0) | (TIMES_MS > 150)].any()
    assert np.interp(74, TIMES_MS, taper) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_an_implants_artefact_is_removed_through_the_filter(share):
    long_ms = np.arange(-1000, 3000, 4.0)
    truth_uv = 4 * bump(long_ms, 85, 18) - 5 * bump(long_ms, 160, 25)
    artefact_uv = 30 * np.exp(-np.abs(long_ms) / 70) * ((long_ms >= 4) & (long_ms < 140))
    raw_uv = truth_uv + eeg(np.random.default_rng(3), (100, len(long_ms)), 5)
    raw_uv[: round(100 * share)] += artefact_uv
    gain = power_gain(np.fft.rfftfreq(len(long_ms), 0.004), 250, (1, 20), ())
    inside = np.isin(long_ms, TIMES_MS)
    sweeps_uv = np.fft.irfft(np.fft.rfft(raw_uv) * gain)[:, inside]
    found = estimate("implant", sweeps_uv, TIMES_MS, band_hz=(1, 20))
    assert np.corrcoef(found.waveform_uv, truth_uv[inside])[0, 1] > 0.9
    assert bool(found.notes) == bool(share)


@pytest.mark.parametrize(
    ("name", "options", "remedy"),
    [
        ("sobbi", {}, "from: mean, .* fastica"),
        ("wavelet-db99", {}, "wavelet-db4"),
        ("butterworth-2-300", {}, "between 0 and 125 Hz"),
        ("emd-20-30", {}, "Use emd"),
        ("bessel", {"components": [1]}, "Leave out --components"),
    ],
)
def test_mistakes_name_their_remedy(name, options, remedy):
    with pytest.raises(VepscopeError, match=remedy):
        estimate(name, white_sweeps(3), TIMES_MS, **options)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    with pytest.raises(VepscopeError, match=r"PyWavelets.*\[research\]"):
        estimate("wavelet", white_sweeps(3), TIMES_MS)
