import json

import numpy as np
import pytest

from acquisition.types import Mark
from realtime.settings import Group, Settings
from tests.doubles.evoked import FILE_FLAGS, eeg, write_recording
from vepscope.analysis.api import analyze
from vepscope.analysis.options import Options
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.ssvep.classifier import METHODS, Classifier
from vepscope.paradigms.ssvep.engine import SsvepEngine
from vepscope.paradigms.ssvep.outcome import bits_per_min
from vepscope.paradigms.ssvep.view import SsvepView
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.research.ssvep.offline import SsvepOptions, classify
from vepscope.storage.settings_files import load_protocol

RATES_HZ = {"up": 60 / 9, "right": 7.5, "down": 60 / 7, "left": 10.0}
SETTINGS = Settings(250, ("A", "B", "C"), {name: Group(None, name) for name in RATES_HZ})
TARGETS = ("--targets", "1=6.667,2=7.5,3=8.571,4=10")


def flickering(rates_hz, run_s):
    """One run after another, over hum and an offset. A rate of 0 is rest."""
    times_s = np.arange(run_s * 250) / 250
    phases = 2 * np.pi * np.outer(rates_hz, times_s).ravel()
    uv = np.outer([3, 2, -1], np.sin(phases) + 0.5 * np.sin(2 * phases))
    hum_uv = 200 * np.sin(2 * np.pi * 50 * np.arange(len(phases)) / 250)
    return uv + hum_uv + 1e5 + eeg(np.random.default_rng(0), uv.shape, 4)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    uv = flickering([*RATES_HZ.values(), 0] * 3, 4)
    path = tmp_path_factory.mktemp("ssvep") / "targets.npz"
    return write_recording(path, uv, 250, 10 + 1000 * np.arange(15), [1, 2, 3, 4, 5] * 3)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_tells_the_targets_from_each_other_and_from_rest(cli, recording, method):
    out, _ = cli("ssvep", recording, *FILE_FLAGS, *TARGETS, "--rest", 5, "--method", method)
    found = json.loads(out)
    counts = [found[f"n_{key}"] for key in ("trials", "correct", "named", "rest", "rest_named")]
    assert counts == [12, 12, 12, 3, 0]


def test_only_the_named_targets_are_trials_and_the_curve_is_drawn(cli, recording, tmp_path):
    plot = tmp_path / "curve.png"
    out, _ = cli("ssvep", recording, *FILE_FLAGS, "--targets", "2=7.5, 4=10", "--plot", plot)
    found = json.loads(out)
    assert (found["n_trials"], found["n_rest"]) == (6, 0)
    assert [point["window_s"] for point in found["curve"]] == [0.5, 1, 1.5, 2, 3]
    assert plot.stat().st_size > 10_000


@pytest.mark.parametrize(("n_channels", "window_s"), [(1, 1), (8, 1), (4, 3)])
def test_noise_seldom_names_a_target_and_favours_none(n_channels, window_s):
    classifier = Classifier("fbcca", list(RATES_HZ.values()), 250, window_s)
    noise = eeg(np.random.default_rng(1), (300, n_channels, 250 * window_s), 1e-6)
    evidence = np.array([classifier.score(window)[1] for window in noise])
    assert np.mean([classifier.is_clear(each, each.argmax()) for each in evidence]) < 0.03
    assert np.ptp(evidence.mean(axis=0)) < 0.4


def test_the_information_rate_is_wolpaws():
    assert bits_per_min(1, 4, 1.5) == 60
    assert bits_per_min(0.9, 2, 0.5) == pytest.approx(60 * 0.531, abs=0.01)
    assert bits_per_min(0.1, 4, 1) == 0


def live_outcome(marks, chunk, uv=None):
    uv = flickering(list(RATES_HZ.values()), 10) if uv is None else uv
    engine = SsvepEngine(SETTINGS, RATES_HZ, 10)
    for start in range(0, uv.shape[1], chunk):
        engine.push(uv[:, start : start + chunk].T)
        engine.add_marks(mark for mark in marks if start <= mark.stop < start + chunk)
    engine.finish()
    assert not engine.missed_news
    return engine.outcome()


RUNS = [Mark("stimulus", 2500 * index, name) for index, name in enumerate(RATES_HZ)]


def test_live_decisions_do_not_depend_on_the_chunks():
    outcome = live_outcome(RUNS, 37)
    assert outcome == live_outcome(RUNS, 5000)
    assert (outcome.n_trials, outcome.n_named_correct, outcome.newest.named) == (16, 16, "left")


def test_a_run_counts_as_far_as_it_was_shown_and_a_repeated_one_not_at_all():
    news = [Mark("bad", 1300, "interrupted"), Mark("bad", 2500, "repeated", 2400)]
    outcome = live_outcome([*RUNS, *news], 250)
    assert [sum(row) for row in outcome.confusion] == [2, 0, 4, 4]
    assert outcome.n_unusable == 0


def test_a_dead_channel_is_passed_over_and_a_lost_window_counts_as_wrong():
    uv = flickering(list(RATES_HZ.values()), 10)
    uv[2], uv[:, 300:600], uv[0, 3000:3010] = 0, np.nan, np.nan
    outcome = live_outcome([*RUNS, Mark("bad", 5250, "eye closed", 400)], 1000, uv)
    assert (outcome.n_trials, outcome.n_unusable, outcome.n_correct) == (16, 2, 14)


def test_a_session_needs_no_options_and_agrees_with_the_live_engine(cli, tmp_path):
    protocol = load_protocol("ssvep").model_copy(update={"run_s": 10.0})
    simulate(tmp_path / "session", virtual_rig(250, protocol), protocol, Patient(), 1)
    found = json.loads(cli("ssvep", tmp_path / "session", "--json")[0])
    live = analyze(tmp_path / "session").ssvep
    assert found["n_correct"] >= 13 and found["n_trials"] == 16
    assert found["confusion"] == [list(row) for row in live.confusion]
    assert "ssvep test" in cli("analyze", tmp_path / "session", "--method", "emd", status=2)[1]
    out, _ = cli("analyze", tmp_path / "session", "--plot", tmp_path / "tally.svg")
    assert "Bands set by the classifier" in out and "4–40" not in out
    assert "no target" in (tmp_path / "tally.svg").read_text("utf-8")


def test_the_panel_shows_the_newest_decision(qtbot):
    view, outcome = SsvepView(), live_outcome(RUNS, 5000)
    qtbot.addWidget(view)
    view.show_ssvep(outcome)
    assert view.finding.text() == "Target: left"
    assert "16 of 16" in view.tally.text()
    assert np.argmax(view.bars.opts["height"]) == 3
    view.show_ssvep(outcome, finished=True)
    assert view.finding.text() == "Named rightly in 16 of 16 trials" and not view.cue.text()
    assert list(view.bars.opts["height"]) == [4, 4, 4, 4]
    view.show_ssvep(None)
    assert view.finding.text() == "No decision yet"


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ((), "codes are: 1, 2, 3, 4, 5"),
        (("--targets", "1:13"), "as in --targets"),
        (("--targets", "1=13"), "two or more"),
        (("--targets", "1=13,2=nan"), "outside"),
        (("--targets", "8=13,9=21"), "no event named"),
        (("--targets", "1=13,2=50", "--mains", "50"), "hum"),
        ((*TARGETS, "--window", "0"), "--window must"),
        ((*TARGETS, "--skip", "100"), "Shorten"),
        ((*TARGETS, "--method", "fft"), "fbcca, cca, energy"),
    ],
)
def test_mistakes_name_their_remedy(cli, recording, flags, remedy):
    out, err = cli("ssvep", recording, *FILE_FLAGS, *flags, status=2)
    assert remedy in err and not out


def test_real_trials_match_the_known_cca_and_the_default_beats_it(data):
    def n_correct(path, method):
        reading = Options(events=path.with_name(path.name.replace("_raw", "-eve")))
        options = SsvepOptions(reading, {"2": 13, "3": 21, "4": 17}, None, 2, 1, method)
        return classify(path, options).outcome.n_correct

    paths = sorted(data.glob("ssvep-exoskeleton/*_raw.fif"))
    assert [n_correct(path, "cca") for path in paths] == pytest.approx([19, 10, 22], abs=2)
    assert sum(n_correct(path, None) for path in paths) >= 55


def test_a_muse_is_read_with_its_extra_electrode(data):
    (path,) = data.glob("muse-ssvep/*.csv")
    outcome = classify(path, SsvepOptions(targets={"1": 30, "2": 20}, skip_s=0.25)).outcome
    assert outcome.n_trials == 32 and outcome.n_correct >= 30
