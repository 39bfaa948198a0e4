"""Another program's recording joins the archive, and is then a session like any other."""

import json
import shutil
import zipfile
from contextlib import closing
from datetime import UTC, date, datetime
from pathlib import Path

import mne
import numpy as np
import pytest
from pypdfium2 import PdfDocument

import vepscope
from acquisition.types import Mark
from tests.doubles.thesis import NAMES, SFREQ_HZ, OldFile
from vepscope.analysis import video
from vepscope.clinic.archive import exchange
from vepscope.clinic.archive.filing import file_recording
from vepscope.clinic.archive.history import describe_history, history
from vepscope.clinic.export.formats import export
from vepscope.clinic.report.pdf import write_report
from vepscope.clinic.review.review import Review
from vepscope.storage.archive import Archive

STORED = Path(__file__).parents[2] / "stored" / "filed-v1"
DAY, EYES = date(2014, 3, 5), {"eyes": "right,left"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "Zoraida Quispe.mat"


@pytest.fixture
def ours(tmp_path):
    return Archive(tmp_path / "ours")


def filed(archive, path, day=DAY, **options):
    return archive.folder(file_recording(archive, path, vepscope.Options(**options), "P1", day))


def text_of(session):
    with closing(PdfDocument(session / "report.pdf")) as pages:
        return " ".join(" ".join(p.get_textpage().get_text_range() for p in pages).split())


def assert_same(one, other, where=""):
    """But for the rounding of samples to 32 bits."""
    if isinstance(one, dict):
        assert one.keys() == other.keys(), where
        for key in one.keys() - {"input", "messages"}:
            order = sorted if key == "warnings" else lambda value: value
            assert_same(order(one[key]), order(other[key]), f"{where}/{key}")
    elif isinstance(one, list):
        for pair in zip(one, other, strict=True):
            assert_same(*pair, where)
    elif one != other:
        assert isinstance(one, float), (where, one, other)
        assert one == pytest.approx(other, rel=1e-3, abs=1e-3), where


def assert_nameless(*places):
    for file in (f for place in places for f in place.rglob("*") if f.is_file()):
        assert "zoraida" not in file.name.lower() and b"zoraida" not in file.read_bytes().lower()


@pytest.mark.parametrize(
    "options",
    [
        EYES,
        {"channels": "3,1", "band_hz": (2, 30), "delay_ms": 9, "method": "median", "unit": "uV"},
        {**EYES, "channels": "1+2", "leave_out_runs": [2], "keep_blinks": True, "kind": "flash"},
        {**EYES, "events": "two", "max_sweeps": 40, "reject_uv": 30, "video": True},
        {"events": "two", "event": "a, b", "overlap": True},
    ],
)
def test_the_session_alone_gives_the_files_results(ours, path, monkeypatch, options):
    old = OldFile(4, blinks_s=(8, 11.5, 30, 33, 110, 131.3), names=(*NAMES, "CH6"))
    options, others = dict(options), [old.write(path)]
    if "events" in options:
        codes = np.random.default_rng(0).choice(["a, b", "2"], old.onsets.size)
        rows = (f"{at / SFREQ_HZ}\t{c}\n" for at, c in zip(old.onsets.flat, codes, strict=True))
        others.append(path.with_suffix(".tsv"))
        others[-1].write_text("onset\ttrial_type\n" + "".join(rows))
        options["events"] = others[-1]
    if "video" in options:
        monkeypatch.setattr(video, "video_marks", lambda *_, **__: [Mark("bad", -9, "blink", 2000)])
        options["video"] = path
    before, expected = path.read_bytes(), vepscope.analyze(path, **options).to_json()
    session = filed(ours, path, **options)
    assert path.read_bytes() == before
    for each in others:
        each.unlink()
    assert_same(expected, vepscope.analyze(session).to_json())
    assert_same(expected, json.loads((session / "results.json").read_bytes()))
    assert_nameless(ours.root)
    review = Review(session)
    first, *rest = review.runs(review.traces[0])
    assert first.n_sweeps
    if rest:
        review.leave_out(first.number)
        assert 0 < review.traces[0].result.n_sweeps <= sum(run.n_sweeps for run in rest)


def test_it_is_reviewed_signed_followed_and_sent(ours, path, tmp_path):
    names = ("EEG Zoraida_Quispe", "EEG", *NAMES[2:])
    given = {"trigger": 4, "delay_ms": 0, **EYES}
    session = filed(ours, OldFile(2, names=names).write(path), **given)
    filed(ours, OldFile(2, (104, 140), seed=1).write(path), date(2015, 6, 1), **given)
    review = Review(session)
    assert review.channels == ("EEG file", "EEG", "EEG3")
    review.leave_out(3)
    review.choose_channel("EEG")
    assert [trace.result.n_sweeps for trace in review.traces] == [48, 24]
    review.sign("Dr Ruiz")
    write_report(session)
    assert Review(session).signed and not review.reference.limits
    text = text_of(session)
    for words in ("2014-03-05", "Stimulus Not known", "eyes right,left", "taken to change", "Ruiz"):
        assert words in text
    assert "Run 1 of this eye was left out" in text and "00:00" not in text
    right, left = history(ours, "P1").series
    assert [point.started.date() for point in right.points] == [DAY, date(2015, 6, 1)]
    assert [point.latency_ms for point in left.points] == pytest.approx([125, 140], abs=4)
    assert "stimulus not recorded" in left.label

    exchange.send(ours, session, tmp_path / "sent.zip")
    zipfile.ZipFile(tmp_path / "sent.zip").extractall(tmp_path / "out" / "zip")
    theirs = Archive(tmp_path / "theirs")
    entry = exchange.approve(theirs, exchange.receive(theirs, tmp_path / "sent.zip").session)
    assert_same(*(vepscope.analyze(each).to_json() for each in (session, theirs.folder(entry))))
    for form in ("bids", "edf", "csv"):
        files = export(session, form, tmp_path / "out" / form)
        for file in (file for file in files if file.suffix in (".vhdr", ".edf")):
            events = next((each for each in files if each.name.endswith("events.tsv")), None)
            found = vepscope.analyze(file, channels="EEG", events=events).results
            latencies_ms = {result.eye: result.main.latency_ms for result in found}
            assert latencies_ms == pytest.approx({"right": 100, "left": 125}, abs=4)
    assert_nameless(ours.root, tmp_path / "out")


@pytest.mark.parametrize("rate_hz", [4, 8])
def test_a_fast_train_is_followed_by_its_peak(ours, path, rate_hz):
    text = text_of(filed(ours, OldFile(rate_hz).write(path), **EYES))
    assert "Left minus right" in text and ("Phase lag, left" in text) == (rate_hz == 8)
    found = [series.points[0].latency_ms for series in history(ours, "P1").series]
    assert found == pytest.approx([100, 125], abs=3)


def test_a_map_is_filed_without_its_list(ours, path, tmp_path):
    rng = np.random.default_rng(0)
    order = np.concatenate([rng.permutation([3, 10, 17, 30, 41, 70]) for _ in range(16)])
    (listed := path.with_suffix(".txt")).write_text("\n".join(map(str, order)))
    for year in (2013, 2014):
        OldFile(block_s=24, gains=3.0 * (order != 17), seed=year).write(path)
        session = filed(ours, path, date(year, 1, 1), sector_order=listed, **EYES)
    expected = vepscope.analyze(path, sector_order=listed, **EYES).to_json()
    listed.unlink()
    exchange.send(ours, session, tmp_path / "sent.zip")
    entry = exchange.receive(theirs := Archive(tmp_path / "theirs"), tmp_path / "sent.zip")
    assert_same(expected, vepscope.analyze(theirs.waiting / entry.session).to_json())
    review = Review(session)
    review.leave_out(2)
    review.sign("Dr Ruiz")
    assert Review(session).signed
    assert "are assumed" in text_of(session) and "contrast 9" not in text_of(session)
    assert [len(series.points) for series in history(ours, "P1").series] == [2, 2]
    events = next(f for f in export(session, "csv", tmp_path / "csv") if "events" in f.name)
    rows = [row for row in events.read_text("utf-8-sig").splitlines() if "/" in row]
    assert [int(row.rpartition(",")[2]) for row in rows[::8]] == order.tolist()
    export(session, "bids", tmp_path / "bids")


def test_the_commands_and_an_unknown_date(ours, path, tmp_path, cli):
    OldFile(2, (100,)).write(path)
    add = ("archive", "add", path, "--archive", ours.root, "--eyes", "left")
    for words in (add, ("export", path, "--format", "csv", "--out", tmp_path / "csv")):
        assert "archive add FILE --patient" in cli(*words, status=2)[1]
    assert "future" in cli(*add, "--patient", "P1", "--date", "2999-01-01", status=2)[1]
    assert "rejected" in cli(*add, "--patient", "P1", "--unit", "V", status=2)[1]
    out, err = cli(*add, "--patient", "P1", "--json")
    session = ours.folder(json.loads(out)["session"])
    assert "--date" in err and "date not known" in text_of(session)
    assert "date is not known" in describe_history(history(ours, "P1"))
    assert "undated" in export(session, "edf", tmp_path / "edf")[0].name
    assert "already" in cli(*add, "--patient", "P2", "--date", DAY, status=2)[1]
    cli(*add, "--patient", "P1", "--date", DAY)
    assert [entry.started for entry in ours.search()] == ["2014-03-05"]
    assert "already" in cli(*add, "--patient", "P1", "--date", "2015-01-01", status=2)[1]
    assert "own patient" in cli(*add[:2], session, *add[3:], status=2)[1]
    assert "not known" in cli("norms", "build", session, "--out", tmp_path / "n.json", status=2)[1]


def test_a_file_that_has_a_date_keeps_it(ours, tmp_path):
    uv = np.random.default_rng(0).normal(0, 5e-6, (1, 5000))
    raw = mne.io.RawArray(uv, mne.create_info(["Oz"], 250, "eeg"), verbose="error")
    raw.set_meas_date(datetime(2012, 7, 8, 9, 30, tzinfo=UTC))
    raw.set_annotations(mne.Annotations(np.arange(1, 19, 0.5), 0, "1"))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert filed(ours, tmp_path / "a_raw.fif", None).name.startswith("P1_20120708")
    assert "without --eyes" in history(ours, "P1").notes[0]


@pytest.mark.parametrize("name", ["traces", "map"])
def test_a_stored_one_still_opens(ours, name):
    session = ours.folder(ours.add(shutil.copytree(STORED / name, ours.root.parent / name)))
    assert Review(session).signed
    found = vepscope.analyze(session)
    if name == "map":
        assert [s.response_present for s in found.field.eyes[0].sectors] == [True, False, True]
    else:
        assert found.results[0].main.latency_ms == pytest.approx(95, abs=3)
    write_report(session)
    assert "SHA-256" in text_of(session) and history(ours, "P1").series
