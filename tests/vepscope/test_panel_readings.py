"""Channels, runs, sides and flags in the live panel."""

from dataclasses import replace
from itertools import combinations

import pytest

from realtime.reading.flags import FLAGS
from realtime.results import Asymmetry, SteadyState
from tests.doubles.readings import AMBIGUOUS, ambiguous, furnished, is_drawn, peak_at, wave_of
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import Run
from vepscope.gui.panel.window import Panel
from vepscope.language import set_language


@pytest.fixture(scope="module")
def snapshot(simulated):
    run = Run(prepare(simulated, Options()))
    run.advance(20_000)
    return run.snapshot()


@pytest.fixture
def result(snapshot):
    return furnished(snapshot.results[0])


@pytest.fixture
def panel(qtbot):
    panel = Panel()
    qtbot.addWidget(panel)
    panel.resize(1366, 700)
    panel.show()
    yield panel
    set_language("en")


@pytest.fixture
def show(panel, snapshot, qapp):
    def show(*results):
        panel.show_snapshot(replace(snapshot, results=results))
        qapp.processEvents()
        assert not panel.grab().isNull()
        return panel.views["right"]

    return show


@pytest.mark.parametrize("n_channels", [2, 4, 32, 64])
def test_every_channel_has_a_cell_of_its_own_on_a_laptop(panel, show, result, n_channels):
    channels = show(furnished(result, n_channels)).channels
    boxes = list(channels.boxes().values())
    assert channels.isVisible()
    assert len(boxes) == n_channels
    assert all(channels.rect().contains(box.toRect()) and box.height() > 16 for box in boxes)
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))
    assert f"{result.peaks['P100'].latency_ms:.1f} ms" in channels.describe("O1")
    assert (panel.width(), panel.height()) == (1366, 700)


def test_a_lone_channel_is_only_the_large_plot(show, result):
    view = show(furnished(result, 1))
    assert not view.channels.isVisible()
    assert f"channel {result.channel}" in view.heading.text()
    assert view.sides.text() == ""


def test_a_channel_or_a_run_with_no_sweep_is_said_to_have_too_few(show, result):
    empty = {"n_sweeps": 0, "response_present": False, "peaks": {}, "mean_uv": result.mean_uv[:0]}
    first, *others, last = result.by_channel
    runs = result.by_run[0], replace(result.by_run[1], **empty)
    view = show(replace(result, by_channel=(first, *others, replace(last, **empty)), by_run=runs))
    assert view.channels.describe("Pz").endswith("too few sweeps")
    assert [curve.isVisible() for curve in view.runs] == [True, False]


def test_the_runs_are_drawn_over_each_other_with_their_peaks(show, result):
    runs = tuple(
        replace(run, half=False, peaks={"P100": peak_at(ms)}, mean_uv=wave_of(result, ms))
        for run, ms in zip(result.by_run, (100.0, 131.0), strict=True)
    )
    assert "Second&nbsp;half" in show(result).run_key.text()
    view = show(replace(result, by_run=runs))
    assert all(is_drawn(c, result, r.mean_uv) for c, r in zip(view.runs, runs, strict=True))
    assert "Run 2: 131.0 ms" in view.run_key.text().replace("&nbsp;", " ")
    view = show(replace(result, by_run=()))
    assert is_drawn(view.runs[0], result, result.mean_uv)
    assert not view.runs[1].isVisible()


def test_an_ambiguous_peak_is_never_one_number(panel, show, result):
    view = show(ambiguous(result))
    assert view.finding.text() == "⚠ P100 at 85.0 or 142.0 ms"
    assert list(view.candidates.getData()[0]) == [85, 142]
    assert [label.toPlainText() for label in view.peak_labels] == ["P100?", "P100?", ""]
    assert (view.flags.names.text(), view.caution.text()) == ("⚠ Ambiguous peak", AMBIGUOUS)
    panel.plain_mean.click()
    assert view.finding.text().startswith("⚠")
    assert view.flags.names.isVisible()


def test_a_flag_comes_and_goes_with_no_new_sweep_and_the_eyes_stay_level(panel, show, result):
    left = replace(result, eye="left")
    view = show(result, left)
    sides = Asymmetry("O1", "O2", 2.0, 9.0, True, -0.8, "crossed")
    sentence = "The two sides of the head differ. " * 6
    show(replace(result, flags=("asymmetry",), warnings=(sentence,), asymmetry=sides), left)
    assert view.finding.text().startswith("⚠ P100")
    assert view.sides.text().endswith("(O1) 2.0 µV, right side (O2) 9.0 µV: crossed asymmetry")
    assert view.caution.visibleRegion().boundingRect().size() == view.caution.size()
    assert view.channels.height() == panel.views["left"].channels.height()
    assert not panel.views["left"].flags.names.isVisible()
    show(result, left)
    assert view.finding.text().startswith("P100")
    assert not view.flags.names.isVisible()


def test_a_flag_in_another_condition_shows_in_the_choice(panel, show, result):
    show(result, replace(ambiguous(result), condition="0.25deg"))
    assert [panel.conditions.itemText(index) for index in (0, 1)] == ["1° checks", "⚠ 0.25° checks"]


def test_a_late_peak_and_a_response_with_none(show, result):
    late = replace(result, waveform_uv=wave_of(result, 350), peaks={"P100": peak_at(350.0)})
    view = show(late)
    assert view.finding.text().startswith("P100 350.0 ms")
    assert view.trace.getViewBox().viewRect().contains(view.peak_labels[0].pos())
    show(replace(result, peaks={}, flags=("poorly-defined",)))
    assert view.finding.text().startswith("⚠ A response")
    assert not any(label.toPlainText() for label in view.peak_labels)


def test_the_scale_follows_the_response_but_not_the_other_eyes_first_sweeps(show, result):
    def top_uv(gain, *others):
        wave_uv = gain * wave_of(result, 100)
        scaled = replace(result, waveform_uv=wave_uv, mean_uv=wave_uv, by_run=())
        return show(scaled, *others).trace.getViewBox().viewRange()[1][1]

    noise = replace(result, eye="left", n_sweeps=2, response_present=False, peaks={})
    before_uv = top_uv(1)
    assert 6 < before_uv < 12
    assert top_uv(1, replace(noise, mean_uv=20 * wave_of(result, 50))) == before_uv
    assert top_uv(5) > 30
    assert top_uv(1) == before_uv


def test_a_steady_response_is_not_said_to_lack_a_peak(show, result):
    view = show(furnished(replace(result, peaks={}, steady_state=SteadyState(7.5, 3.0, 90.0))))
    assert view.channels.describe("O1") == "O1. Right eye: response"
    assert "peak" not in view.run_key.text()


@pytest.mark.parametrize("flag", FLAGS)
def test_each_flag_is_named_in_both_languages(show, result, flag):
    names = {f"⚠ {flag}"}
    for language in ("en", "es"):
        set_language(language)
        show(result)
        names.add(show(replace(result, flags=(flag,))).flags.names.text())
    assert len(names) == 3
