"""Flags, candidates, channels, runs and sides, in everything that leaves the review."""

import csv
import json
import shutil
from dataclasses import replace

import pytest

from realtime.results import Asymmetry, ChannelResult, Peak, RunResult
from tests.doubles.sessions import edit
from vepscope import analyze
from vepscope.clinic.archive.history import history
from vepscope.clinic.archive.history_plot import history_figure
from vepscope.clinic.export import cohort
from vepscope.clinic.export.anonymous import anonymous_results
from vepscope.clinic.export.formats import export
from vepscope.clinic.norms.build import make_norms
from vepscope.clinic.review.review import Review
from vepscope.paradigms.defaults.wording.text import describe
from vepscope.storage import folder
from vepscope.storage.archive import Archive

LATE = Peak(195.0, (190.0, 200.0), 9.0)


@pytest.fixture(scope="module")
def sick(two_runs):
    """The right eye has a bit of everything, and a main peak at 195 ms."""
    analysis = analyze(two_runs)
    right, left = (replace(result, flags=()) for result in analysis.results)
    mean_uv, peaks = right.mean_uv, {"P100": LATE}
    right = replace(
        right,
        peaks=peaks,
        flags=("ambiguous-peak", "asymmetry"),
        candidates=(Peak(101.0, (99.0, 103.0), 5.0), LATE),
        by_channel=(
            ChannelResult("Oz", 36, True, peaks, mean_uv),
            ChannelResult("O1", 0, False, {}, mean_uv[:0]),
        ),
        by_run=(RunResult(1, 18, True, peaks, mean_uv), RunResult(2, 18, True, {}, mean_uv)),
        asymmetry=Asymmetry("O1", "O2", 1.0, 8.0, True, -0.7, "crossed"),
    )
    return replace(analysis, results=(right, left))


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_terminal_tells_all_of_it(sick):
    said = " ".join(describe(sick).split())
    for phrase in [
        "FLAGGED: ambiguous-peak, asymmetry Candidate: 101.0 ms (99.0–103.0), 5.0 µV",
        "Oz P100 195.0 ms, 9.0 µV (n = 36) O1 no response",
        "Run 2 no peak found",
        "O1 1.0 µV, O2 8.0 µV; crossed asymmetry; chiasm index -0.70",
    ]:
        assert phrase in said
    assert said.count("FLAGGED") == 1
    assert "[ambiguous-peak] [asymmetry]" in cohort.describe_table([("s", sick)])


def test_tables_and_exports_have_columns_for_it(sick, session, tmp_path):
    sick.save(session)
    cohort.write_table([(session, sick)], tmp_path / "cohort.csv")
    paths = {path.stem.split("_")[-1]: path for path in export(session, "csv", tmp_path)}
    for right, left in map(rows_of, (tmp_path / "cohort.csv", paths["results"])):
        assert (right["flags"], left["flags"]) == ("ambiguous-peak asymmetry", "")
        assert (right["asymmetry_pattern"], right["channel_choice"]) == ("crossed", "midline")
        columns = ("candidate_1", "channel_Oz_P100", "run_1_P100")
        assert [float(right[f"{name}_latency_ms"]) for name in columns] == [101, 195, 195]
    first = rows_of(paths["waveforms"])[0]
    assert first["run_2_mean_uv"] == first["channel_Oz_mean_uv"] == first["mean_uv"]


def test_the_anonymous_copy_keeps_all_of_it_and_no_signer(sick, session):
    review = Review(session, analysis=sick)
    review.confirm(review.traces[0])
    review.sign("Zubizarreta")
    content = review.to_json()
    kept = anonymous_results(content, {"Oz", "O1", "O2", "1deg"})
    keys = ("flags", "candidates", "by_channel", "by_run", "asymmetry", "confirmed")
    for key in keys:
        assert kept["review"]["results"][0][key] == content["review"]["results"][0][key]
    assert (kept["channel_choice"], kept["results"][1]["flags"]) == ("midline", [])
    assert "Zubizarreta" not in json.dumps(kept)


def test_a_flagged_peak_joins_the_history_once_it_is_confirmed(sick, session, tmp_path):
    archive = Archive(tmp_path / "archive")
    sick.save(session)
    entry = archive.add(session)
    found = history(archive, entry.patient)
    assert [series.eye for series in found.series] == ["left"]
    assert "Right eye, 1deg is flagged (Ambiguous peak · Asymmetry)" in found.notes[0]
    assert json.loads(json.dumps(found.to_json()))["unconfirmed"][0]["eye"] == "right"
    assert "not confirmed" in history_figure(found).legends[0].get_texts()[-1].get_text()
    assert archive.search()[0].flagged

    review = Review(archive.folder(entry), analysis=sick)
    review.confirm(review.traces[0])
    (review.session / folder.RESULTS).write_text(json.dumps(review.to_json()), "utf-8")
    found = history(archive, entry.patient)
    assert (found.series[0].points[0].latency_ms, found.notes) == (195, [])
    assert not archive.rebuild()[0].flagged


def test_and_the_norms(sick, session, tmp_path, monkeypatch):
    monkeypatch.setattr("vepscope.clinic.review.review.analyze", lambda *_: sick)
    sessions = [shutil.copytree(session, tmp_path / f"P{number}") for number in range(5)]
    for each in sessions:
        edit(each / folder.INFO, lambda info, each=each: info.update(patient=each.name))
    notes, info = [], folder.read_info(session)
    assert make_norms("Ours", info, sessions, notes).conditions["1deg"].latency_ms[1] < 125
    assert len(notes) == 5
    review = Review(sessions[0])
    review.confirm(review.traces[0])
    assert make_norms("Ours", info, sessions).conditions["1deg"].latency_ms[1] > 195
