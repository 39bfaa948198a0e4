import numpy as np
import pytest

from realtime.signal_quality import WINDOW_S, measure_electrode

SFREQ_HZ = 1000
TIMES_S = np.arange(round(WINDOW_S * SFREQ_HZ)) / SFREQ_HZ


def wave_uv(frequency_hz, rms_uv):
    return rms_uv * np.sqrt(2) * np.sin(2 * np.pi * frequency_hz * TIMES_S)


EEG_UV = wave_uv(10.3, 12) + np.random.default_rng(0).normal(0, 1, len(TIMES_S))
BLINK_UV = 300 * np.exp(-(((TIMES_S - 2.2) / 0.08) ** 2))


@pytest.mark.parametrize("mains_hz", [49.8, 60.1])
def test_noise_and_hum_are_measured_apart_under_offset_and_drift(mains_hz):
    quality = measure_electrode(EEG_UV + wave_uv(mains_hz, 9) + 40_000 + 300 * TIMES_S, SFREQ_HZ)
    assert quality.noise_uv == pytest.approx(12, rel=0.03)
    assert quality.mains_uv == pytest.approx(9, rel=0.03)


@pytest.mark.parametrize(
    ("raw_uv", "fault"),
    [
        (EEG_UV, None),
        (EEG_UV[:300], None),
        (EEG_UV + BLINK_UV, None),
        (np.round(EEG_UV / 5) * 5, None),
        (np.where(abs(TIMES_S - 1) < 0.05, np.nan, EEG_UV), None),
        (EEG_UV + wave_uv(25, 40), "noise"),
        (EEG_UV + wave_uv(50, 100), "mains"),
        (np.minimum(EEG_UV + BLINK_UV, 200), "clipping"),
        (np.where(TIMES_S > 3, 500.0, EEG_UV), "flat"),
        (np.full_like(EEG_UV, np.nan), "flat"),
        (np.empty(0), "flat"),
    ],
)
def test_each_fault_is_named(raw_uv, fault):
    assert measure_electrode(raw_uv, SFREQ_HZ).fault == fault
