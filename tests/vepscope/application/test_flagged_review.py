import shutil
from dataclasses import replace
from pathlib import Path

import pyqtgraph
import pytest

from realtime.engine import Engine
from tests.doubles.readings import AMBIGUOUS, ambiguous, furnished

SIGNED = Path(__file__).parents[2] / "stored" / "signed-v1"


@pytest.fixture
def review_with(operator, two_runs, monkeypatch):
    """Opens the review of a session whose left eye reads as `change` makes it."""

    def review_with(change):
        results = Engine.results
        monkeypatch.setattr(
            Engine,
            "results",
            lambda engine: [(change if r.eye == "left" else furnished)(r) for r in results(engine)],
        )
        shutil.copytree(two_runs, operator.place.archive.new_session("simulated"))
        operator.open("archive")
        operator.page.sessions.choose(0)
        operator.click(operator.page.review)
        return operator.page

    return review_with


@pytest.mark.parametrize("name", ["traces", "map"])
def test_an_imported_recording_opens_in_the_review(operator, name):
    operator.place.archive.add(SIGNED.with_name("filed-v1") / name)
    operator.open("archive")
    operator.page.sessions.choose(0)
    operator.click(operator.page.review)
    assert operator.page.reviewer.sight.signed


def drifting(result):
    return replace(furnished(result), flags=("drift",), warnings=("The response fades.",))


def test_a_flagged_peak_is_compared_only_once_it_is_confirmed(operator, review_with):
    page = review_with(drifting)
    assert page.cards["left"].finding.text().startswith("⚠ P100")
    assert page.difference.text() == "Left minus right: waits for confirmation"
    assert not page.cards["right"].verdict.isVisible()
    assert list(page.traces.channels.cells) == ["Oz", "O1", "O2", "Pz"]

    operator.click(page.cards["left"].verdict.confirm)
    assert page.difference.text().endswith(" ms")
    assert page.cards["left"].finding.text().startswith("P100")
    assert page.cards["left"].verdict.flags.names.isVisible()

    operator.click(page.cards["left"].verdict.withdraw)
    assert page.difference.text().endswith("waits for confirmation")


def test_the_range_is_not_drawn_behind_a_peak_in_doubt(review_with):
    page = review_with(drifting)
    for view, n_ranges in zip(page.reviewer.sight.views, (1, 0), strict=True):
        page.traces.show_traces([view], (89, 140), with_runs=True, movable=True)
        items = page.traces.plot.getPlotItem().items
        assert sum(isinstance(item, pyqtgraph.LinearRegionItem) for item in items) == n_ranges


def test_either_candidate_can_be_chosen(operator, review_with):
    page = review_with(ambiguous)
    card = page.cards["left"]
    assert card.finding.text() == "⚠ P100 at 85.0 or 142.0 ms"
    assert card.verdict.flags.sentences.text() == AMBIGUOUS
    assert AMBIGUOUS not in page.warnings.text()
    assert list(page.traces.candidates["left"].getData()[0]) == [85, 142]

    operator.click(card.verdict.candidates[0])
    card = page.cards["left"]
    assert card.finding.text().startswith("P100 85.0 ms (82.0–88.0)")
    assert [choice.isChecked() for choice in card.verdict.candidates] == [True, False]
    right_ms = float(page.cards["right"].latencies["P100"].text())
    assert page.difference.text() == f"Left minus right: {85 - right_ms:+.1f} ms"

    operator.click(card.automatic)
    assert page.cards["left"].finding.text().startswith("⚠")


def test_a_response_with_no_peak_has_nothing_to_confirm(review_with):
    page = review_with(lambda result: replace(drifting(result), peaks={}))
    verdict = page.cards["left"].verdict
    assert verdict.flags.names.isVisible()
    assert not verdict.confirm.isVisible()
    assert not page.difference.isVisible()


def test_a_signed_review_takes_no_confirmation_until_it_is_amended(operator, review_with):
    page = review_with(drifting)
    page.reviewer.change(lambda review: review.sign("A. Name"))
    operator.wait()
    assert not page.cards["left"].verdict.confirm.isVisible()
    operator.click(page.header.amend)
    operator.answer(yes=True)
    operator.click(page.cards["left"].verdict.confirm)
    assert page.header.state.text().startswith("Not signed: changed")


def test_the_archive_and_the_history_tell_of_a_flag_until_it_is_confirmed(operator, review_with):
    review_with(drifting)
    for is_confirmed in (True, False):
        verdict = operator.page.cards["left"].verdict
        operator.click(verdict.confirm if is_confirmed else verdict.withdraw)
        operator.open("archive")
        page = operator.page
        assert ("not in the trend" in page.sessions.items[0].text(5)) != is_confirmed
        page.sessions.choose(0)
        operator.click(page.over_time)
        assert ("flagged" in page.history_notes.text()) != is_confirmed
        operator.open("review")


def test_figures_signed_with_an_earlier_version_stay_until_analysed_again(operator):
    session = shutil.copytree(SIGNED / "session", operator.place.archive.new_session("simulated"))
    shutil.copytree(SIGNED / "marked", session, dirs_exist_ok=True)
    operator.open("archive")
    operator.page.sessions.choose(0)
    operator.click(operator.page.review)
    page = operator.page
    assert page.header.state.text().startswith("Signed by")
    assert "as signed" in page.notices.text()
    assert not page.traces.channels.isVisible()
    operator.click(page.reanalyse)
    assert "signature lapses" in operator.answer(yes=False)
    assert "as signed" in page.notices.text()
    operator.click(page.reanalyse)
    operator.answer(yes=True)
    assert "as signed" not in page.notices.text()
