import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope.clinic.review import views
from vepscope.clinic.review.review import Review
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.wording import text
from vepscope.paradigms.interface import marks
from vepscope.recording.simulate import simulate
from vepscope.storage.review import read_record

STORED = Path(__file__).parents[2] / "stored" / "v1"


@pytest.fixture
def review(session):
    return Review(session)


def test_runs_and_image_add_up_to_the_plain_mean_and_looking_writes_nothing(review):
    left = review.traces[1]
    runs, image = review.runs(left), review.sweep_image(left)
    assert [(run.number, run.repeat) for run in runs] == [(3, 1), (4, 2)]
    assert len(image.uv) == sum(run.n_sweeps for run in runs) == left.result.n_sweeps
    assert list(image.runs) == [3] * runs[0].n_sweeps + [4] * runs[1].n_sweeps
    pooled_uv = np.average([r.mean_uv for r in runs], axis=0, weights=[r.n_sweeps for r in runs])
    np.testing.assert_allclose(pooled_uv, left.result.mean_uv, atol=1e-6)
    assert not (review.session / "review.json").exists()
    assert review.to_json() == review.automatic.to_json()


def test_overlapping_runs_are_solved_as_the_result_is(tmp_path):
    fast = protocol("reversal-fast", 6, runs=2, eyes=["left"])
    simulate(
        tmp_path / "s", rig(amplifier={"kind": "virtual", "sfreq_hz": 250}), fast, CLEAR_PATIENT, 1
    )
    review = Review(tmp_path / "s")
    review.leave_out(1)
    _, second = review.runs(review.traces[0])
    np.testing.assert_allclose(second.mean_uv, review.traces[0].result.waveform_uv, atol=0.01)
    assert review.methods == ()


def test_the_spectrum_reads_a_sinusoid_and_the_noise_left_in_the_mean():
    times_ms = np.arange(0, 500, 2.0)
    noise_uv = np.random.default_rng(0).normal(0, 5, (100, len(times_ms)))
    sweeps_uv = 3 * np.sin(2 * np.pi * 0.02 * times_ms) + noise_uv
    found = views.spectrum(views.sweep_image(times_ms, {1: sweeps_uv}), 60)
    assert found.frequencies_hz[found.response_uv.argmax()] == pytest.approx(20, abs=0.5)
    assert found.response_uv.max() == pytest.approx(3, abs=0.2)
    assert found.noise_uv[-1] == pytest.approx(found.sweep_uv[-1] / 10, rel=0.05)


def test_a_run_left_out_leaves_the_result_and_stays_in_view(review):
    first, second = review.runs(review.traces[0])
    review.leave_out(1)
    right, left = Review(review.session).traces
    np.testing.assert_allclose(right.result.mean_uv, second.mean_uv, atol=1e-6)
    assert left.result.n_sweeps == review.automatic.results[1].n_sweeps
    assert [run.left_out for run in review.runs(right)] == [True, False]
    assert set(review.sweep_image(right).runs) == {2}

    review.leave_out(2)
    assert (review.traces[0].result.n_sweeps, review.traces[0].peaks) == (0, {})
    assert review.spectrum(review.traces[0]).response_uv.size == 0
    review.leave_out(1, False)
    assert review.traces[0].result.n_sweeps == first.n_sweeps


def test_another_estimator_and_channel_are_kept_beside_the_automatic_ones(review):
    review.choose_method("mean")
    review.choose_channel("O1")
    content = Review(review.session).to_json()
    assert {(r["method"], r["channel"]) for r in content["review"]["results"]} == {("mean", "O1")}
    assert content["results"] == review.automatic.to_json()["results"]
    assert (
        review.traces[0].main.amplitude_uv < review.automatic.results[0].peaks["P100"].amplitude_uv
    )


def test_a_mark_put_on_the_automatic_peak_measures_the_same_amplitude(review):
    for name, before in review.traces[0].peaks.items():
        review.move_peak(review.traces[0], name, before.latency_ms)
        after = review.traces[0].peaks[name]
        assert after.amplitude_uv == pytest.approx(before.amplitude_uv, abs=0.05)
        assert (after.manual, after.latency_ci_ms, after.automatic) == (
            True,
            None,
            before.automatic,
        )


def test_amplitudes_follow_the_marks(review):
    found = review.traces[0].peaks
    review.move_peak(review.traces[0], "N75", 40)
    peaks = review.traces[0].peaks
    rise_uv = peaks["N75"].amplitude_uv - found["N75"].amplitude_uv
    assert rise_uv > 5
    assert peaks["P100"].amplitude_uv == pytest.approx(found["P100"].amplitude_uv - rise_uv, 1e-3)
    assert (peaks["P100"].manual, peaks["P100"].latency_ci_ms) == (
        False,
        found["P100"].latency_ci_ms,
    )

    review.move_peak(review.traces[0], "P100", 190)
    assert list(review.traces[0].peaks) == ["N75", "P100"]
    assert "190.0 ms (manual)" in text.describe_trace(review.traces[0])
    review.reset_peaks(review.traces[0])
    assert review.traces[0].peaks == found


def test_a_mark_lapses_visibly_when_its_own_trace_changes(review):
    review.choose_method("mean")
    for trace in review.traces:
        review.move_peak(trace, "P100", 125)
    review.leave_out(1)
    right, left = review.traces
    assert (right.main.manual, left.main.manual) == (False, True)
    assert "125.0 ms is not used" in text.describe_lapsed(right)[0]
    assert [mark["eye"] for mark in review.to_json()["review"]["lapsed_marks"]] == ["right"]
    review.leave_out(1, False)
    assert review.traces[0].main.latency_ms == 125


def test_refused_changes_store_nothing(review):
    trace = review.traces[0]
    for change, complaint in [
        (lambda: review.move_peak(trace, "N75", 150), "order"),
        (lambda: review.move_peak(trace, "P100", float("nan")), "between 0 and"),
        (lambda: review.move_peak(trace, "C1", 90), "no peak C1"),
        (lambda: review.leave_out(5), "no run 5"),
        (lambda: review.choose_channel("Cz"), "Cz"),
        (lambda: review.choose_method("best"), "best"),
        (lambda: review.sign(" \n"), "name"),
        (lambda: review.set_comment("x" * 10_001), "Shorten"),
    ]:
        with pytest.raises(VepscopeError, match=complaint):
            change()
    with pytest.raises(VepscopeError, match="No response"):
        absent = marks.read_trace("reversal", replace(trace.result, response_present=False))
        marks.new_mark("reversal", absent, "P100", 100)
    assert not (review.session / "review.json").exists()


def test_any_later_change_voids_the_signature(review):
    for change in [
        lambda: review.set_comment("Delayed"),
        lambda: review.move_peak(
            review.traces[1], "N135", review.traces[1].peaks["N135"].latency_ms
        ),
        lambda: review.choose_method("mean"),
    ]:
        review.sign("Ana  Núñez")
        assert text.describe_signature(review).startswith("Signed by Ana Núñez, 20")
        change()
        assert text.describe_signature(review).startswith("Not signed: changed after Ana Núñez")
        assert review.to_json()["review"]["signature"]["valid"] is False


def test_a_signature_outlives_a_move_but_not_more_data(review, tmp_path):
    review.sign("Ana")
    moved = review.session.rename(tmp_path / "moved")
    assert Review(moved).signed
    samples = (moved / "eeg.eeg").read_bytes()
    (moved / "eeg.eeg").write_bytes(samples[: len(samples) * 9 // 10])
    assert not Review(moved).signed


@pytest.mark.parametrize(
    ("content", "complaint"),
    [("{", "damaged"), ('{"format_version": 2}', "newer"), ('{"marks": 3}', "marks")],
)
def test_a_bad_record_is_named_and_left_alone(session, content, complaint):
    (session / "review.json").write_text(content)
    with pytest.raises(VepscopeError, match=complaint):
        Review(session)
    assert (session / "review.json").read_text() == content


def test_a_stored_review_of_format_1_opens(tmp_path):
    session = shutil.copytree(STORED / "session", tmp_path / "session")
    shutil.copy(STORED / "review.json", session)
    review = Review(session)
    assert review.record == read_record(STORED)
    assert review.signed
    assert (review.traces[0].main.latency_ms, review.traces[0].main.manual) == (120, True)
    assert json.dumps(review.to_json(), allow_nan=False)
