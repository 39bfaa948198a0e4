from dataclasses import replace

import pytest

from realtime.results import Peak
from vepscope import analyze
from vepscope.clinic.review.review import Review
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.reference import eye_difference

EARLY = Peak(61.04, (58.0, 64.0), 4.5)


@pytest.fixture(scope="module")
def flagged(two_runs):
    """The right eye has an earlier wave that could be its P100."""
    analysis = analyze(two_runs)
    right, left = (replace(result, flags=()) for result in analysis.results)
    right = replace(right, flags=("ambiguous-peak",), candidates=(EARLY, right.peaks["P100"]))
    return replace(analysis, results=(right, left))


def test_a_flagged_peak_joins_the_difference_between_eyes_once_confirmed(session, flagged):
    review = Review(session, analysis=flagged)
    assert [trace.needs_confirmation for trace in review.traces] == [True, False]
    assert eye_difference(review.traces, "1deg") is None
    review.confirm(review.traces[0])
    review = Review(session, analysis=flagged)
    assert eye_difference(review.traces, "1deg").latency_ms == pytest.approx(0, abs=4)
    assert [r["confirmed"] for r in review.to_json()["review"]["results"]] == [True, False]
    review.confirm(review.traces[0], False)
    assert review.traces[0].needs_confirmation


def test_a_confirmation_lapses_with_its_trace_and_is_covered_by_the_signature(session, flagged):
    review = Review(session, analysis=flagged)
    review.confirm(review.traces[0])
    review.leave_out(1)
    assert not review.traces[0].confirmed
    review.leave_out(1, False)
    assert review.traces[0].confirmed
    review.sign("Ana")
    review.confirm(review.traces[0], False)
    assert not review.signed


def test_a_chosen_candidate_keeps_its_figures_and_sheds_the_other_waves_troughs(session, flagged):
    review = Review(session, analysis=flagged)
    review.choose_candidate(review.traces[0], 0)
    right = review.traces[0]
    assert (list(right.peaks), right.confirmed) == (["P100"], True)
    assert (right.main.latency_ms, right.main.latency_ci_ms) == (61, EARLY.latency_ci_ms)
    assert right.main.amplitude_uv == EARLY.amplitude_uv
    review.choose_candidate(right, 1)
    assert list(review.traces[0].peaks) == ["N75", "P100", "N135"]
    with pytest.raises(VepscopeError, match="no such candidate"):
        review.choose_candidate(right, 2)
