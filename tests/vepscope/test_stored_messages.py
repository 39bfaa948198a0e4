"""Stored sentences keep their ids and values. Only files without them are matched by pattern."""

import json
import math
import shutil
import zipfile
from pathlib import Path

import pytest
from pypdf import PdfReader

from acquisition.messages import Message, joined
from tests.doubles.sessions import BIRTH, NAME, edit, leaks, named_everywhere, recorded
from vepscope import analyze
from vepscope.clinic.archive import exchange
from vepscope.clinic.export.anonymous import WITHHELD_REMARK, write_anonymous_copy
from vepscope.clinic.export.formats import export
from vepscope.clinic.export.source import read_source
from vepscope.clinic.norms import shelf
from vepscope.clinic.report.pdf import write_report
from vepscope.clinic.review.review import Review
from vepscope.language import catalogue, set_language, translate
from vepscope.paradigms import read_analysis
from vepscope.recording.commissioning.support import write_bundle
from vepscope.recording.detached.spool import Spool
from vepscope.recording.writer import SessionWriter
from vepscope.storage import folder
from vepscope.storage.archive import Archive
from vepscope.storage.messages import from_cell, messages_of, restored, to_cell
from vepscope.storage.norms import Norms
from vepscope.storage.order import Ending
from vepscope.storage.records import read_record

STORED = Path(__file__).parents[1] / "stored"
FEW = Message("{n} sweeps are too few to tell whether there is a response.", n=6)
NAMED = Message("{path} is damaged ({cause}). Restore it from a copy.", path=NAME, cause=BIRTH)
FLAGGED = "a flagged peak of it, which nobody has confirmed"


@pytest.fixture
def spanish():
    set_language("es")
    yield
    set_language("en")


@pytest.fixture
def no_matcher(monkeypatch):
    monkeypatch.setattr("vepscope.storage.messages.recalled", lambda text: pytest.fail(text))


@pytest.fixture
def sample(tmp_path):
    return shutil.copytree(STORED / "messages-v1" / "session", tmp_path / "session")


def report(session, language):
    pages = PdfReader(write_report(session, language)).pages
    return " ".join(word for page in pages for word in page.extract_text().split())


def stored(content):
    return json.loads(json.dumps(content | messages_of(content), allow_nan=False))


def test_a_new_signed_report_is_in_spanish_without_the_matcher(sample, no_matcher, monkeypatch):
    monkeypatch.setattr("vepscope.clinic.review.review.analyze", None)
    review, said = Review(sample), report(sample, "es")
    assert review.signed and "Sample signature" in said
    assert "disparos que nunca se enviaron (2 hasta ahora)" in said
    assert catalogue("es")[FEW.msgid].format(n=6) in said
    assert catalogue("es")["flash strength"] in said
    assert catalogue("es")[review.reference.reason] in said


def test_an_old_file_is_still_in_spanish(sample, spanish):
    content = json.loads((sample / "signed.json").read_bytes())
    new = read_analysis(content)
    del content["messages"]
    old = read_analysis(content)
    assert list(map(translate, old.warnings)) == list(map(translate, new.warnings))
    assert translate(old.results[0].warnings[0]) == translate(FEW) != FEW
    (sample / "alarms.tsv").write_text(f"time\talarm\nthen\t{FEW}\n", "utf-8")
    assert list(map(translate, folder.read_alarms(sample))) == [translate(FEW)]


def test_an_old_signature_is_reported_in_spanish_and_its_files_stay(tmp_path):
    session = shutil.copytree(STORED / "sealed-v1" / "flash", tmp_path / "s")
    before = {path: path.read_bytes() for path in session.glob("*.json")}
    said = report(session, "es")
    assert catalogue("es")[Review(session).reference.reason] in said
    assert catalogue("es")["flash strength"] in said
    assert {path: path.read_bytes() for path in session.glob("*.json")} == before


def test_a_map_keeps_its_convention(no_matcher):
    analysis = analyze(STORED / "v1" / "multifocal-session")
    field = read_analysis(json.loads(json.dumps(analysis.to_json()))).field
    assert field.snr_convention.msgid == analysis.field.snr_convention.msgid


def test_an_alarm_keeps_its_id_and_stays_on_one_row(sample, no_matcher, spanish):
    writer = SessionWriter(sample, None)
    for alarm in (FEW, "Typed\ttext.", joined("\n", [FEW, FEW])):
        writer.add_alarm(alarm)
    writer.flush()
    writer.close()
    alarms = folder.read_alarms(sample)[1:]
    assert alarms == [FEW, "Typed text.", f"{FEW} {FEW}"]
    assert translate(alarms[0]) == translate(FEW) != FEW


def test_norms_keep_why_someone_was_left_out(tmp_path, no_matcher, spanish):
    shelf.send(read_record(Norms, STORED / "messages-v1" / "norms.json"), tmp_path / "sent.json")
    norms = read_record(Norms, tmp_path / "sent.json")
    assert norms.left_out[0].why.msgid == FLAGGED
    assert catalogue("es")[FLAGGED] in shelf.describe_norms(norms)[-1]


def test_the_index_keeps_what_is_wrong_with_a_session(tmp_path, no_matcher, spanish):
    archive = Archive(tmp_path / "archive")
    edit(recorded(archive) / "session.json", lambda info: info.pop("started"))
    (entry,) = archive.search()
    assert "is damaged (it lacks 'started')" in entry.problem
    assert "está dañado" in translate(entry.problem) and "lacks" not in translate(entry.problem)


def test_a_failure_reaches_the_window_and_no_support_bundle(tmp_path, no_matcher, spanish):
    spool = Spool(tmp_path / "station")
    spool.write_ending(Ending(failure=NAMED))
    assert translate(spool.read_ending().failure) == translate(NAMED) != NAMED
    write_bundle(tmp_path / "support.zip", tmp_path, None)
    with zipfile.ZipFile(tmp_path / "support.zip") as bundle:
        bundle.extractall(tmp_path / "bundle")
    assert leaks(tmp_path / "bundle") == []


def test_a_name_is_not_taken_for_the_message_that_it_equals():
    found = restored(stored({"condition": "field", "deviations": [{"used": Message("field")}]}))
    assert (type(found["condition"]), type(found["deviations"][0]["used"])) == (str, Message)


def test_only_values_that_the_text_shows_are_stored():
    assert NAME not in to_cell(Message(FEW, unused=NAME))


def test_values_keep_six_digits_unless_the_text_needs_more():
    rounded, exact = (json.loads(to_cell(Message(each, n=1 / 3))) for each in ("{n:.1f}", "{n}"))
    assert (rounded[0]["values"], exact[0]["values"]) == ({"n": 0.333333}, {"n": 1 / 3})


def test_a_value_that_json_cannot_hold_leaves_the_text():
    content = stored({"warnings": [Message(FEW, n=math.nan)]})
    assert content["messages"] == [] and restored(content)["warnings"][0].startswith("nan sweeps")


def nested(depth):
    entry = str(FEW)
    for _ in range(depth):
        entry = {"text": str(FEW), "id": "{p0}", "values": {"p0": entry}}
    return entry


DAMAGE = [
    {"id": "{n.real} sweeps are too few to tell whether there is a response."},
    {"id": "{n:999999999999}"},
    {"id": "{n:{n}}", "values": {"n": 10**12}},
    {"id": "{p0}" * 10_000, "values": {"p0": "x" * 100_000}},
    {"id": "{"},
    {"id": "Another sentence.", "values": {}},
    {"id": None},
    {"id": ["a"]},
    {"values": {"n": 7}},
    {"values": {"n": math.nan}},
    {"values": {"n": {"id": "x"}}},
    {"values": {"m": 6}},
    {"values": [6]},
    {"text": "Another sentence."},
    nested(200),
]


@pytest.mark.parametrize("damage", DAMAGE, ids=range(len(DAMAGE)))
def test_a_damaged_or_hostile_entry_leaves_the_text(damage, no_matcher, spanish):
    (entry,) = json.loads(to_cell(FEW))
    found = restored({"warnings": [str(FEW)], "messages": [entry | damage]})
    assert translate(found["warnings"][0]) == FEW
    assert translate(from_cell(str(FEW), json.dumps([entry | damage]))) == FEW
    assert stored(found)["warnings"] == [FEW]


@pytest.mark.parametrize("cell", ["", "[", "null", "7", "NaN", '"text"', "[7]", "[" * 100_000])
def test_a_damaged_cell_leaves_the_text(cell, no_matcher):
    assert from_cell(str(FEW), cell) == FEW


def test_a_reworded_id_shows_its_stored_text_beside_those_still_known(no_matcher, spanish):
    reworded = Message("Of old, {eye} had {n} sweeps.", eye=Message("Left eye"), n=6)
    (warning,) = restored(stored({"warnings": [joined(" ", [reworded, FEW])]}))["warnings"]
    assert translate(warning) == f"Of old, Left eye had 6 sweeps. {translate(FEW)}"


@pytest.mark.parametrize(
    "messages", [None, math.nan, [{"text": FEW, "id": FEW.msgid, "values": {"n": 60}}]]
)
def test_damaged_ids_change_nothing_in_a_signed_english_report(sample, messages, monkeypatch, cli):
    monkeypatch.setattr("vepscope.clinic.review.review.analyze", None)
    said = report(sample, "en")
    (sample / "results.json").unlink()
    edit(sample / "review.json", lambda content: content.update(messages=messages))
    edit(sample / "signed.json", lambda content: content.update(messages=messages))
    edit(sample / "signed.json", lambda content: content["review"].update(messages=messages))
    assert Review(sample).signed and report(sample, "en") == said
    assert json.loads(cli("report", sample, "--json")[0])["review"]["signature"]["valid"]


@pytest.fixture
def named(tmp_path):
    """Names in values too: shown by the text, hidden beside it, and in an entry of no sentence."""
    session = named_everywhere(tmp_path / "named")
    (hidden,) = json.loads(to_cell(FEW))
    hidden["values"]["path"] = hidden["note"] = NAME

    def in_results(results):
        for part in (results, results["review"]):
            part["warnings"] = [NAMED, FEW]
            part["messages"] = [*json.loads(to_cell(NAMED)), hidden, {"text": NAME}]

    edit(session / "results.json", in_results)
    with (session / "alarms.tsv").open("ab") as file:
        file.write(folder.alarm_row("now", NAMED))
        file.write(f"now\t{FEW}\t{json.dumps([hidden])}\n".encode())
    return session


def test_no_value_leaves_in_a_zip_or_an_export(named, tmp_path):
    exchange.send(Archive(tmp_path / "archive"), named, tmp_path / "sent.zip")
    with zipfile.ZipFile(tmp_path / "sent.zip") as bundle:
        bundle.extractall(tmp_path / "out" / "zip")
    for form in ("bids", "edf", "csv"):
        export(named, form, tmp_path / "out" / form)
    assert leaks(tmp_path / "out") == []


def test_an_anonymous_copy_keeps_the_ids_of_what_it_keeps(named, tmp_path, spanish, request):
    (copy := tmp_path / "copy").mkdir()
    write_anonymous_copy(named, copy)
    request.getfixturevalue("no_matcher")
    warnings = read_analysis(json.loads((copy / "results.json").read_bytes())).warnings
    for withheld, kept in (warnings, folder.read_alarms(copy)[-2:]):
        assert translate(withheld).startswith(translate(WITHHELD_REMARK))
        assert translate(kept) == translate(FEW) != FEW
    assert leaks(copy) == []


def test_tables_gain_no_column(sample):
    (sample / "review.json").unlink()
    analyze(sample).save(sample)
    tables = read_source(sample).tables
    edit(sample / "results.json", lambda content: content.pop("messages"))
    assert read_source(sample).tables == tables
