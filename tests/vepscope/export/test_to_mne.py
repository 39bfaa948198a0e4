import mne
import numpy as np
import pytest

from tests.doubles.sessions import STORED
from vepscope import USER_ERRORS, Options, analyze
from vepscope.clinic.export.to_mne import to_epochs, to_evoked, to_raw

SESSION = STORED / "session"


def check_equal(path, options):
    results = analyze(path, options).results
    epochs = to_epochs(path, options)
    for result, evoked in zip(results, to_evoked(path, options), strict=True):
        assert evoked.nave == len(epochs[evoked.comment]) == result.n_sweeps
        for mean in (evoked, epochs[evoked.comment].average()):
            np.testing.assert_allclose(mean.times * 1000, result.times_ms, atol=1e-6)
            mean_uv = mean.get_data(result.channel, units="uV")[0]
            np.testing.assert_allclose(mean_uv, result.mean_uv, atol=1e-6)
    return results, epochs


@pytest.mark.parametrize(
    "options",
    [
        Options(),
        Options(delay_ms=13.3, band_hz=(2, 30), channels=("O2", "Oz"), max_sweeps=9),
        Options(photodiode="LIGHT"),
    ],
)
def test_epochs_and_evoked_equal_the_analysis(options):
    check_equal(SESSION, options)


def test_rejections_reach_epochs_and_raw(simulated):
    options = Options(reject_uv=38, mains="50")
    results, epochs = check_equal(simulated, options)
    causes = [cause for causes in epochs.drop_log for cause in causes]
    assert {"amplitude", "late frame"} <= set(causes)
    assert len(causes) == sum(result.n_rejected for result in results)

    raw = to_raw(simulated, options)
    events, codes = mne.events_from_annotations(raw, regexp="right", verbose="error")
    cut = mne.Epochs(raw, events, codes, -0.1, 0.4, baseline=None, decim=2, verbose="error")
    evoked = cut.average().apply_baseline((None, 0), verbose="error")
    assert evoked.nave == results[0].n_sweeps
    mean_uv = evoked.get_data(results[0].channel, units="uV")[0]
    np.testing.assert_allclose(mean_uv, results[0].mean_uv, atol=1e-6)


def test_unfiltered_samples_are_the_recorded_ones():
    recorded = mne.io.read_raw(SESSION / "eeg.vhdr", verbose="error")
    raw = to_raw(SESSION, filtered=False)
    np.testing.assert_allclose(raw.get_data(), recorded.get_data(raw.ch_names), rtol=1e-6)
    assert "Simulated" in raw.info["description"]


def test_a_plain_recording(data):
    options = Options(rate_hz=250, unit="V", channels=("1",), trigger="3", delay_ms=50)
    check_equal(data / "vep-attys" / "vep.tsv", options)


@pytest.mark.parametrize("options", [Options(reject_uv=0.01), Options(overlap=True)])
def test_what_has_no_sweeps_is_refused(options):
    with pytest.raises(USER_ERRORS):
        to_evoked(SESSION, options)
