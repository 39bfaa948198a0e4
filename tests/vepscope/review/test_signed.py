"""A signed report keeps its numbers and its signature when the analysis changes."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from realtime.engine import Engine
from tests.doubles.rigs import CLEAR_PATIENT, protocol
from tests.doubles.sessions import edit
from vepscope import analyze
from vepscope.clinic.export.source import read_source
from vepscope.clinic.report.pdf import write_report
from vepscope.clinic.review.review import Review
from vepscope.paradigms import read_analysis
from vepscope.recording.results import save_results
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig

STORED = Path(__file__).parents[2] / "stored"


def later_engine(monkeypatch):
    """One whose every peak is 3 ms later, on a wave that is a fifth larger."""
    results = Engine.results

    def moved(result):
        peaks = {n: replace(p, latency_ms=p.latency_ms + 3) for n, p in result.peaks.items()}
        return replace(result, peaks=peaks, waveform_uv=1.2 * result.waveform_uv)

    monkeypatch.setattr(Engine, "results", lambda self: list(map(moved, results(self))))


@pytest.fixture
def signed(tmp_path, monkeypatch, request):
    """Signed with the first release: `marked` by hand, or with other `chosen` settings too."""
    later_engine(monkeypatch)
    session = shutil.copytree(STORED / "signed-v1" / "session", tmp_path / "s")
    name = getattr(request, "param", "marked")
    return shutil.copytree(STORED / "signed-v1" / name, session, dirs_exist_ok=True)


def files(session):
    return {path.name: path.read_bytes() for path in session.glob("*.json")}


def latencies(review):
    return [trace.main.latency_ms for trace in review.traces]


@pytest.mark.parametrize("signed", ["marked", "chosen"], indirect=True)
def test_it_is_shown_reported_saved_and_exported_as_signed(signed, words):
    before = files(signed)
    stored = json.loads(before["results.json"])["review"]["results"]
    expected_ms = [result["peaks"]["P100"]["latency_ms"] for result in stored]
    review = Review(signed)
    assert review.signed
    assert latencies(review) == expected_ms
    assert "as signed" in review.notices[0]
    np.testing.assert_allclose(
        review.sweep_image(review.traces[0]).uv.mean(axis=0), stored[0]["mean_uv"], atol=1e-3
    )
    save_results(signed, analyze(signed))
    said = words(signed / "report.pdf")
    assert all(f"P100 {ms:.1f} ms" in said for ms in expected_ms)
    assert "Signed by Sample signature" in said
    assert files(signed) == before
    rows = read_source(signed).tables["results"]
    assert [row["P100_latency_ms"] for row in rows if row["values"] == "reviewed"] == expected_ms


def test_saving_an_analysis_over_it_loses_nothing(signed):
    before = files(signed)["results.json"]
    analyze(signed).save(signed)
    assert (signed / "results.1.json").read_bytes() == before
    assert Review(signed).signed
    assert read_source(signed).tables["results"][-1]["P100_latency_ms"] == 123.4


def test_a_signature_made_with_no_report_after_it_holds_too(signed):
    before = files(signed)["results.json"]
    edit(signed / "results.json", lambda content: content.pop("review"))
    assert Review(signed).signed
    (signed / "results.json").write_bytes(before)
    shutil.copy(STORED / "signed-v1" / "mean" / "review.json", signed)
    assert Review(signed).signed


TAMPERING = [
    ("results.json", lambda c: c["review"]["results"][0]["peaks"]["P100"].update(latency_ms=99)),
    ("results.json", lambda c: c["review"]["results"][0].update(n_sweeps="many")),
    ("review.json", lambda c: c["marks"][0].update(latency_ms=101.0)),
    ("review.json", lambda c: c.update(marks=[])),
    ("review.json", lambda c: c.update(comment="Normal.")),
    ("review.json", lambda c: c.update(leave_out_runs=[1])),
    ("review.json", lambda c: c["signature"].update(name="Someone")),
    ("session.json", lambda c: c.update(patient="P2")),
    ("session.json", lambda c: c["protocol"].update(eyes=["left", "right"])),
    ("session.json", lambda c: c["rig"]["calibration"].update(display_delay_ms=20)),
]


@pytest.mark.parametrize(("name", "change"), TAMPERING)
def test_an_edited_file_voids_it(signed, name, change):
    edit(signed / name, change)
    assert not Review(signed).signed


@pytest.mark.parametrize("again", [False, True])
@pytest.mark.parametrize("change", [lambda uv: 2 * uv, lambda uv: uv[: len(uv) * 9 // 10]])
def test_other_samples_void_it(signed, change, again):
    if again:
        Review(signed).sign("Ana")
    change(np.fromfile(signed / "eeg.eeg", "<f4")).tofile(signed / "eeg.eeg")
    assert not Review(signed).signed


def test_a_change_analyses_again_says_so_and_keeps_what_was_signed(signed, cli):
    before, review = files(signed)["results.json"], Review(signed)
    signed_ms = latencies(review)
    assert "signature has lapsed" in cli("report", signed, "--reanalyse")[1]
    review = Review(signed)
    assert not review.signed
    today_ms = [result.peaks["P100"].latency_ms for result in analyze(signed).results]
    assert latencies(review) == pytest.approx(today_ms, abs=0.001)
    assert latencies(review)[0] != signed_ms[0]
    assert (signed / "results.1.json").read_bytes() == before


def test_a_change_that_is_undone_brings_the_signed_figures_back(signed):
    review = Review(signed)
    signed_ms = latencies(review)
    review.leave_out(1)
    assert (review.signed, "has lapsed" in review.notices[0]) == (False, True)
    write_report(signed, review=review)
    review.leave_out(1, False)
    assert (review.signed, latencies(review)) == (True, signed_ms)
    review.move_peak(review.traces[1], "N75", 70)
    assert [mark.latency_ms for mark in review.traces[1].lapsed] == [123.4]


def test_a_new_comment_is_signed_over_the_figures_on_the_screen(signed):
    review = Review(signed)
    shown_ms = latencies(review)
    review.set_comment("Seen again.")
    assert not review.signed
    review.sign("Ana")
    assert (Review(signed).signed, latencies(Review(signed))) == (True, shown_ms)


def test_unsigned_marks_lapse_with_a_notice_and_can_be_put_back(signed):
    edit(signed / "review.json", lambda content: content.update(signature=None))
    review = Review(signed)
    assert [mark.latency_ms for mark in review.traces[1].lapsed] == [123.4]
    assert "manual marks" in review.notices[0]
    review.restore_marks(review.traces[1])
    review = Review(signed)
    assert (review.traces[1].main.latency_ms, review.notices) == (123.4, ())


def test_todays_signature_outlives_the_next_engine_but_no_edit(session, monkeypatch):
    review = Review(session)
    review.choose_channel("O2")
    review.confirm(review.traces[0])
    review.sign("Ana")
    later_engine(monkeypatch)
    again = Review(session)
    assert (again.signed, again.notices, again.traces[0].confirmed) == (True, (), True)
    assert json.dumps(again.to_json()) == json.dumps(review.to_json())
    edit(session / "signed.json", lambda c: c["review"]["results"][1].update(flags=["drift"] * 2))
    assert not Review(session).signed


@pytest.mark.parametrize("name", ["multifocal", "ssvep", "reversal-fast", "reversal-8hz"])
def test_every_kind_of_test_comes_back_from_its_stored_results(tmp_path, monkeypatch, name):
    chosen, session = protocol(name, 6), tmp_path / "s"
    simulate(session, virtual_rig(250, chosen), chosen, CLEAR_PATIENT, 1)
    review = Review(session)
    content = review.to_json()
    assert read_analysis(json.loads(json.dumps(content))).to_json() == content
    review.sign("Ana")
    monkeypatch.setattr("vepscope.clinic.review.review.analyze", None)
    assert Review(session).signed
    edit(session / "review.json", lambda content: content["signature"].pop("seal"))
    assert Review(session).signed
