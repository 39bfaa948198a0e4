"""Any estimator on any input that has sweeps, and any kind on a recording, epochs or an average."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import vepscope
from realtime.estimators import METHODS
from tests.doubles.evoked import bump, eeg, vep
from tests.doubles.rigs import CLEAR_PATIENT, protocol
from vepscope.paradigms import kind_names, paradigm_of, response_of
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig

STORED = Path(__file__).parents[1] / "stored"
KINDS = [name for name in kind_names() if paradigm_of(name).response]
# One of each family. The ensembles take seconds each, and are tested on plain arrays.
FAMILIES = [method.names[0] for method in METHODS if method.names[0] != "eemd-sobi"]
GAINS = np.array([1, 0.6, 0.3])


def textbook(response, times_ms):
    since_ms = times_ms - response.usual_ms
    return sum(size * bump(since_ms, at_ms, sd_ms) for at_ms, sd_ms, size in response.textbook)


def recording_of(kind):
    """The array's options, its samples, and each condition's onsets."""
    response = response_of(kind)
    rate_hz = max(500, 2 * response.least_sfreq_hz)
    step = round(1.3e-3 * np.ptp(response.sweep_ms) * rate_hz)
    onsets, times_ms = 2 * rate_hz + step * np.arange(120), np.arange(step) * 1000 / rate_hz
    uv = eeg(np.random.default_rng(0), (3, onsets[-1] + 2 * rate_hz), 1.5)
    is_rare = (np.arange(120) % 3 == 0) & bool(response.difference)
    for at, rare in zip(onsets, is_rare, strict=True):
        wave = textbook(response, times_ms) + (
            textbook(response.difference, times_ms) if rare else 0
        )
        uv[:, at : at + step] += 5 * np.outer(GAINS, wave)
    events = {"1": onsets[~is_rare]} | ({"2": onsets[is_rare]} if is_rare.any() else {})
    return {"rate_hz": rate_hz, "unit": "uV", "kind": kind, "channels": "1,2,3"}, uv, events


def assert_finds(analysis, kind):
    response = response_of(kind).difference or response_of(kind)
    result = analysis.results[-1]
    assert result.main_peak == response.main
    assert result.main.latency_ms == pytest.approx(response.usual_ms, rel=0.06)


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_takes_a_recording_epochs_and_averages(kind):
    import mne

    options, uv, events = recording_of(kind)
    assert_finds(vepscope.analyze(uv, events=events, **options), kind)
    raw = mne.io.RawArray(uv * 1e-6, mne.create_info(3, options["rate_hz"], "eeg"), verbose="error")
    table = np.array(sorted((at, 0, int(code)) for code in events for at in events[code]))
    first_s, last_s = np.array(response_of(kind).sweep_ms) / 1000
    epochs = mne.Epochs(raw, table, tmin=first_s, tmax=last_s, verbose="error")
    epochs.load_data().rename_channels({"0": "A", "1": "B", "2": "C"})
    for source in (epochs, epochs.average(by_event_type=True)):
        assert_finds(vepscope.analyze(source, kind=kind, channels="A"), kind)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "method", ["auto", "wiener", "median", "latency-corrected", "sobi", "wavelet"]
)
def test_an_estimator_keeps_any_kinds_latency(kind, method):
    options, uv, events = recording_of(kind)
    analysis = vepscope.analyze(uv, events=events, method=method, **options)
    assert {result.method for result in analysis.results} == {method}
    assert_finds(analysis, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_noise_alone_gives_no_kind_a_peak(kind):
    options, uv, events = recording_of(kind)
    noise_uv = eeg(np.random.default_rng(1), uv.shape, 3)
    results = vepscope.analyze(noise_uv, events=events, **options).results
    assert not any(result.response_present or result.peaks for result in results)


def overlapping(responses, n_events=600):
    rng = np.random.default_rng(0)
    onsets = 500 + np.cumsum(rng.integers(20, 70, n_events))
    codes = np.resize(list(responses) + list(responses)[:1], n_events)
    uv = eeg(rng, (3, onsets[-1] + 800), 3)
    for at, code in zip(onsets, codes, strict=True):
        uv[:, at : at + 110] += np.outer(GAINS, responses[code](4.0 * np.arange(110)))
    return uv, {"events": np.c_[onsets, codes], "rate_hz": 250, "unit": "uV", "channels": "1,2,3"}


@pytest.mark.parametrize(
    "method", [name for name in FAMILIES if name not in ("auto", "mean", "weighted")]
)
def test_an_estimator_works_on_overlapping_responses_and_leaves_them_their_test(method):
    uv, options = overlapping({1: lambda ms: vep(ms, 120)})
    (plain,) = vepscope.analyze(uv, overlap=True, **options).results
    (result,) = vepscope.analyze(uv, overlap=True, method=method, **options).results
    assert result.method == method and not np.array_equal(result.waveform_uv, plain.waveform_uv)
    assert result.response_present and result.main.latency_ms == pytest.approx(120, abs=3)
    if method != "implant":  # It alone changes the sweeps that are tested.
        assert result.p_value == plain.p_value


def test_a_difference_wave_is_taken_of_overlapping_responses():
    def n1(ms):
        return -4 * bump(ms, 100, 18)

    uv, options = overlapping({1: n1, 2: lambda ms: n1(ms) - 4 * bump(ms, 190, 25)})
    *_, difference = vepscope.analyze(uv, overlap=True, kind="mmn", **options).results
    assert (difference.condition, difference.main_peak) == ("2 - 1", "MMN")
    assert difference.main.latency_ms == pytest.approx(190, abs=8)


@pytest.mark.parametrize("name", ["multifocal", "multifocal-sequential"])
def test_an_estimator_filters_a_maps_traces_and_changes_no_finding(name, tmp_path):
    short = protocol(name, 30, eyes=["right"])
    simulate(
        tmp_path / "map", virtual_rig(250, short), short, replace(CLEAR_PATIENT, amplitude_uv=80), 1
    )
    (plain,) = vepscope.analyze(tmp_path / "map").field.eyes
    for method in ("fastica", "wavelet", "wiener"):
        analysis = vepscope.analyze(tmp_path / "map", method=method)
        pairs = list(zip(analysis.field.eyes[0].sectors, plain.sectors, strict=True))
        assert any(method in warning for warning in analysis.warnings)
        assert all(
            (a.p_value, a.snr, a.amplitude_uv) == (b.p_value, b.snr, b.amplitude_uv)
            for a, b in pairs
        )
        assert any(not np.allclose(a.waveform_uv, b.waveform_uv) for a, b in pairs)
        moved_ms = [abs(a.latency_ms - b.latency_ms) for a, b in pairs if b.latency_ms]
        assert name != "multifocal" or np.median(moved_ms) < 2
    assert any(
        "median is not used" in w
        for w in vepscope.analyze(tmp_path / "map", method="median").warnings
    )


def test_a_research_method_keeps_each_eye_of_a_pattern_erg():
    results = vepscope.analyze(STORED / "kinds" / "perg", method="wavelet").results
    assert [(r.eye, r.channel, r.main_peak) for r in results] == [
        ("right", "RE", "P50"),
        ("left", "LE", "P50"),
    ]


@pytest.mark.parametrize(("name", "key"), [("half-field", "half_fields"), ("acuity", "acuity")])
def test_a_test_that_is_known_by_its_protocol_takes_epochs_and_averages(name, key):
    session = STORED / "kinds" / name
    whole, epochs = vepscope.analyze(session), vepscope.to_epochs(session)
    for source in (epochs, epochs.average(by_event_type=True)):
        found = vepscope.analyze(source, protocol=name)
        assert len(found.findings[key]) == len(whole.findings[key])
        result, like = (
            next(r for r in a.results if r.condition == whole.results[0].condition)
            for a in (found, whole)
        )
        size_uv, like_uv = ((r.main or r.steady_state).amplitude_uv for r in (result, like))
        assert size_uv == pytest.approx(like_uv, rel=0.25)
