"""Which channel is reported, and how long a sweep is."""

import json

import numpy as np
import pytest
from pydantic import ValidationError

from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope import Options, analyze
from vepscope.analysis.montage import choose_montage
from vepscope.analysis.prepare import prepare
from vepscope.clinic.export.anonymous import anonymous_info
from vepscope.recording.simulate import simulate
from vepscope.storage import folder
from vepscope.storage.rig import Signals

SLOW = {"kind": "virtual", "sfreq_hz": 250}


def table(path, names):
    """The first channel has the largest response, at 130 ms. The others have theirs at 100."""
    rng = np.random.default_rng(0)
    times_s = np.arange(250 * 32) / 250
    onsets_s = 1 + np.cumsum(rng.uniform(0.55, 0.9, 40))
    since_s = times_s[:, None] - onsets_s
    columns = [
        uv * np.exp(-(((since_s - at_s) / 0.02) ** 2)).sum(axis=1) + rng.normal(0, 5, len(times_s))
        for uv, at_s in [(25, 0.13), *[(8, 0.1)] * (len(names) - 1)]
    ]
    trigger = ((since_s >= 0) & (since_s < 0.02)).any(axis=1)
    heading = ",".join([*names, "trigger"])
    np.savetxt(path, np.array([*columns, trigger]).T, "%.3f", ",", header=heading, comments="")
    return path


def read(path, **options):
    return analyze(path, Options(rate_hz=250, unit="uV", method="mean", **options))


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("O1,OZ,O2", ("midline", 1, (0, 2))),
        ("EEG O2-Fz,EEG O1-Fz,EEG POz-Fz,EEG Oz-Fz", ("midline", 3, (1, 0))),
        ("PO8-REF,Oz-REF,PO7-REF", ("midline", 1, (2, 0))),
        ("LO-MF,MO-MF,RO-MF", ("midline", 1, (0, 2))),
        ("Po3.,Po4.,Oz..,O1..", ("midline", 2, (0, 1))),
        ("Cz,CH2: Oz", ("midline", 1, None)),
        ("Fz-Oz,Oz-O1,POz,Ozone", ("best", 0, None)),
        ("EEG 1", ("only", 0, None)),
    ],
)
def test_names_tell_the_midline_and_the_sides(names, expected):
    warnings = []
    assert choose_montage(names.split(","), Signals(), None, warnings) == expected
    assert len(warnings) == (expected[0] == "best")


def test_the_rig_overrules_the_names_and_is_told_of_a_channel_that_is_missing():
    signals, warnings = Signals(midline="B", left="C", right="A"), []
    assert choose_montage(["A", "Oz", "B", "C"], signals, None, warnings) == ("midline", 2, (3, 0))
    assert choose_montage(["A", "Oz", "C"], signals, None, warnings).reported == 1
    assert ["names the channel B" in warning for warning in warnings] == [True]


@pytest.mark.parametrize(
    "given",
    [{"left": "A"}, {"left": "A", "right": "A"}, {"midline": "A", "eeg": ["B"]}],
)
def test_places_that_cannot_be_are_refused(given):
    with pytest.raises(ValidationError):
        Signals(**given)


@pytest.mark.parametrize("overlap", [False, True])
def test_oz_is_reported_though_a_side_is_larger_unless_the_best_is_asked_for(tmp_path, overlap):
    path = table(tmp_path / "eeg.csv", ["O1", "Oz", "O2"])
    for channels, choice, name, latency_ms in [
        ((), "midline", "Oz", 100),
        (("best",), "best", "O1", 130),
        (("O2", "O1"), "named", "O2", 100),
    ]:
        analysis = read(path, channels=channels, overlap=overlap)
        (result,) = analysis.results
        assert (analysis.to_json()["channel_choice"], result.channel) == (choice, name)
        assert result.peaks["P100"].latency_ms == pytest.approx(latency_ms, abs=6)
        assert not any("best SNR" in warning for warning in analysis.warnings)
    if overlap:
        assert [each.channel for each in result.by_channel] == ["O2", "O1"]


def test_the_fallback_is_owned_up_to_and_a_channel_may_be_called_best(tmp_path):
    path = table(tmp_path / "eeg.csv", ["A", "Best"])
    analysis = read(path)
    assert (analysis.channel_choice, analysis.results[0].channel) == ("best", "A")
    assert any("best SNR of 2" in warning for warning in analysis.warnings)
    assert read(path, channels=("best",)).results[0].channel == "Best"
    for kind, end_ms in [("reversal", 500), ("flash", 600)]:
        assert read(path, kind=kind).results[0].times_ms[-1] == end_ms


def test_a_session_keeps_its_rigs_places_and_writes_none_that_are_unset(tmp_path, simulated):
    placed = rig(amplifier=SLOW, signals={"midline": "POz", "left": "O2", "right": "O1"})
    simulate(tmp_path / "s", placed, protocol(seconds=2, eyes=["left"]), CLEAR_PATIENT, 1)
    settings = prepare(tmp_path / "s", Options()).settings
    assert settings.channels == ("Oz", "O1", "O2", "POz")
    assert (settings.reported_channel, settings.lateral_channels) == (3, (2, 1))
    assert anonymous_info(folder.read_info(tmp_path / "s")).rig.signals == placed.signals
    stored = json.loads((simulated / folder.INFO).read_bytes())
    assert set(stored["rig"]["signals"]) == {"eeg", "photodiode", "mains"}


@pytest.mark.parametrize(
    ("name", "rate_hz", "end_ms"),
    [("reversal", 2, 400), ("reversal", 60 / 42, 600), ("onset", 1.6667, 400), ("flash", 2, 600)],
)
def test_sweeps_are_longer_for_flash_and_slow_stimuli(tmp_path, name, rate_hz, end_ms):
    chosen = protocol(name, 3, eyes=["left"], rate_hz=rate_hz)
    simulate(tmp_path / "s", rig(amplifier=SLOW), chosen, CLEAR_PATIENT, 1)
    assert prepare(tmp_path / "s", Options()).settings.window_ms == (-100, end_ms)
