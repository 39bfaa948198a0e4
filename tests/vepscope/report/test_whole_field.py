from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader
from pypdfium2 import PdfDocument

from realtime.reading.flags import FLAGS
from realtime.results import Asymmetry, ChannelResult
from tests.doubles.findings import AMBIGUOUS, ambiguous, result
from vepscope.analysis.api import analyze
from vepscope.clinic.review.review import Review
from vepscope.paradigms.defaults.wording.text import FLAG_NAMES
from vepscope.paradigms.interface.findings import title_of


@pytest.fixture(scope="module")
def analysis(two_runs):
    return analyze(two_runs)


@pytest.fixture
def review_of(session, analysis):
    def review(*results, **more):
        warnings = tuple(f"{title_of(r)}: {text}" for r in results for text in r.warnings)
        made = replace(analysis, results=results, warnings=warnings, **more)
        return Review(session, analysis=made)

    return review


def filled_shares(path):
    """How far down each page's text area the ink reaches."""
    document = PdfDocument(path)
    pages = [np.array(page.render(25.4 / 72).to_pil().convert("L"))[:280] for page in document]
    document.close()
    return [np.flatnonzero(page.min(axis=1) < 250).max() / 280 for page in pages]


def test_a_flagged_peak_is_compared_with_nothing_until_it_is_confirmed(review_of, printed):
    review = review_of(ambiguous("right"), result("left", 120.0))
    said = printed(review)
    assert f"P100 at 98.0 or 171.0 ms ⚠ Ambiguous peak {AMBIGUOUS} Not compared" in said
    assert said.count(AMBIGUOUS) == 1
    assert "Candidate A 98.0 96.0–100.0 9.0 Candidate B 171.0 169.0–173.0 11.0" in said
    assert "The eyes are not compared" in said
    assert "Latency within range" not in said
    assert "Left minus right" not in said
    assert said.count("Amplitude within range") == 1

    review.confirm(review.traces[0])
    said = printed(review)
    assert "P100 98.0 ms (96.0–100.0), 9.0 µV Latency within range" in said
    assert f"⚠ Ambiguous peak {AMBIGUOUS} A clinician has confirmed" in said
    assert "Left minus right: +22.0 ms, ▲ beyond range" in said

    review.choose_candidate(review.traces[0], 1)
    assert "Left minus right: -51.0 ms" in printed(review)


def test_more_warnings_than_a_page_holds_run_on_whole(review_of, printed):
    warnings = tuple(f"Channel E{number} is noisy." for number in range(120))
    said = printed(review_of(ambiguous("right", warnings=warnings), result("left")))
    assert all(warning in said for warning in warnings)


def test_every_flag_has_a_name():
    assert set(FLAG_NAMES) == set(FLAGS)


def test_a_very_late_peak_beside_a_response_with_none(review_of, printed):
    unnamed = result("left", peaks={}, flags=("poorly-defined",))
    said = printed(review_of(result("right", 350.0), unnamed), "es")
    assert "P100 350.0 ms (348.0–352.0), 9.0 µV ▲ Latencia sobre el rango" in said
    assert "Hay respuesta, sin pico en la ventana ⚠ Poco definido" in said
    assert "Izquierdo menos derecho" not in said


def test_runs_and_halves_have_their_own_latencies(review_of, printed):
    first, second = (replace(run, half=True) for run in result("left").by_run)
    halves = first, replace(second, response_present=False, peaks={})
    said = printed(review_of(result("right", 110.0), result("left", by_run=halves)))
    assert "Run 1 109.0 107.0–111.0 9.0 60 Run 2 111.0 109.0–113.0 9.0 60" in said
    assert "First half 101.0 99.0–103.0 9.0 60 Second half – not detected – 60" in said
    short = first, replace(halves[1], n_sweeps=5)
    said = printed(review_of(result("right", 110.0), result("left", by_run=short)))
    assert "Second half – too few – 5" in said


def test_results_stored_without_runs_or_channels_still_show_the_runs(review_of, printed):
    bare = {"by_run": (), "by_channel": (), "asymmetry": None}
    said = printed(review_of(result("right", **bare), result("left", **bare)))
    assert said.count("Run 2") == 2
    assert "Every channel" not in said


@pytest.mark.parametrize(
    ("n_channels", "choice", "reason"),
    [(1, "only", "the only one"), (4, "midline", "occipital midline"), (32, "best", "best signal")],
)
def test_every_channel_is_shown_on_well_filled_pages(
    review_of, printed, tmp_path, n_channels, choice, reason
):
    names = [f"E{number}" for number in range(n_channels)]
    eyes = result("right", 100.0, names), result("left", 200.0, names)
    said = printed(review_of(*eyes, channel_choice=choice))
    assert "Reported channel: E0" in said
    assert reason in said
    for k, name in enumerate(names if n_channels > 1 else ()):
        assert f"{name} {100 + k}.0" in said
        assert f"{name} {200 + k}.0" in said
    assert min(filled_shares(tmp_path / "copy.pdf")) > 0.7
    assert len(PdfReader(tmp_path / "copy.pdf").pages) == 1 + (n_channels > 4)


def test_a_channel_with_no_sweeps_beside_an_eye_that_was_not_recorded(review_of, printed):
    right = result("right")
    dead = ChannelResult("O2", 0, False, {}, np.empty(0))
    said = printed(review_of(replace(right, by_channel=(*right.by_channel[:2], dead))))
    assert "O2 – no sweeps – 0" in said
    assert "Not recorded" in said


@pytest.mark.parametrize(
    ("index", "pattern", "phrase"),
    [
        (-0.82, "crossed", "Crossed asymmetry: the sides change places with the eye."),
        (0.91, "uncrossed", "Uncrossed asymmetry: the sides differ alike for both eyes."),
        (-0.4, None, "No crossed or uncrossed pattern."),
    ],
)
def test_the_sides_of_the_head(review_of, printed, index, pattern, phrase):
    sides = Asymmetry("O1", "O2", 9.1, 2.4, pattern is not None, index, pattern)
    said = printed(review_of(*(result(eye, asymmetry=sides) for eye in ("right", "left"))))
    assert f"{phrase} Chiasm index {index:+.2f}." in said
    assert said.count("left (O1) 9.1 µV, right (O2) 2.4 µV") == said.count("O1 − O2") == 2
    assert ("The sides differ." in said) == bool(pattern)
