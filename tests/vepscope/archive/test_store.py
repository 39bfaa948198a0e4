import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date

import pytest

from tests.doubles.privacy import is_private
from tests.doubles.sessions import AWKWARD, STORED, edit, recorded, session
from vepscope.clinic.archive import exchange
from vepscope.clinic.archive.history import history
from vepscope.errors import VepscopeError
from vepscope.storage import folder
from vepscope.storage.archive import Archive, default_place
from vepscope.storage.index import Query
from vepscope.storage.patient import make_patient
from vepscope.storage.visit import Visit, check_impedances, read_visit, write_visit


def codes(archive, **query):
    return [entry.patient for entry in archive.search(Query(**query))]


def test_the_place_is_the_option_then_the_variable_then_the_users(tmp_path, monkeypatch, cli):
    monkeypatch.setenv("VEPSCOPE_ARCHIVE", str(tmp_path / "named"))
    assert json.loads(cli("archive", "info", "--json")[0])["place"] == str(tmp_path / "named")
    out, _ = cli("archive", "info", "--laboratory", "X", "--archive", tmp_path / "given")
    assert str(tmp_path / "given") in out
    _, err = cli("archive", "search", "--archive", tmp_path / "misspelt", status=2)
    assert "no archive" in err and not (tmp_path / "misspelt").exists()
    monkeypatch.delenv("VEPSCOPE_ARCHIVE")
    assert default_place().parts[-2:] == ("vepscope", "archive")


def test_a_folder_of_other_things_is_not_taken_over(tmp_path):
    (tmp_path / "thesis.docx").touch()
    with pytest.raises(VepscopeError, match="not an archive"):
        Archive(tmp_path)


@pytest.mark.not_under_wine("a new file gets its access from the umask, not its folder")
def test_files_are_private(archive, tmp_path):
    archive.save_patient(make_patient("P1"))
    added = archive.folder(archive.add(session(tmp_path / "s")))
    private = [archive.root, archive.root / "index.sqlite", added, *added.iterdir()]
    assert all(map(is_private, [*private, *archive.root.glob("patients/*")]))


def test_a_patient_is_kept_as_typed_and_found_in_either_case(archive):
    archive.save_patient(make_patient("con", age_years=54, notes=AWKWARD))
    assert Archive(archive.root).patient("CON").notes == AWKWARD
    assert [record.code for record in archive.patients("nunez")] == ["con"]
    with pytest.raises(VepscopeError, match="already"):
        archive.save_patient(make_patient("Con"), new=True)


@pytest.mark.parametrize("code", ["", "../x", "Ana López", "=1", "a\nb", "x" * 41])
def test_a_code_cannot_be_a_name_or_a_path(archive, code):
    for use in (make_patient, archive.patient, archive.new_session):
        with pytest.raises(VepscopeError, match="not a patient code"):
            use(code)


def test_a_patient_grows_older_even_if_saved_in_between(archive):
    archive.save_patient(make_patient("P1", age_years=50))
    (path,) = archive.root.glob("patients/*.json")
    then = f"{date.today().year - 3}-01-01"
    edit(path, lambda record: record.update(age_date=then))
    assert archive.save_patient(archive.patient("P1")).age_years == 53
    assert json.loads(path.read_bytes())["age_date"] == then
    assert archive.save_patient(make_patient("P1", age_years=40)).age_years == 40


def test_a_damaged_patient_hides_no_other_and_is_never_lost(archive):
    for code in ("P1", "P2"):
        archive.save_patient(make_patient(code))
    (archive.root / "patients" / "patient-p1.json").write_text("{half")
    problems = []
    assert [record.code for record in archive.patients("", problems)] == ["P2"]
    assert "damaged" in problems[0]
    archive.save_patient(make_patient("P1"))
    assert [path.read_text() for path in archive.root.glob("patients/*.unreadable")] == ["{half"]


def test_a_visit_may_hold_one_answer_and_refuses_a_newer_format(tmp_path):
    assert read_visit(tmp_path) == Visit()
    write_visit(tmp_path, Visit(photosensitive_epilepsy="no"))
    visit = read_visit(tmp_path)
    assert (visit.photosensitive_epilepsy, visit.consent) == ("no", None)
    edit(tmp_path / "visit.json", lambda content: content.update(format_version=2))
    with pytest.raises(VepscopeError, match="newer"):
        read_visit(tmp_path)


@pytest.mark.parametrize(
    ("kohm", "words"),
    [
        ({}, []),
        ({"Oz": 3.4, "Fz": 4.4}, []),
        ({"Oz": 5.0, "Fz": 4.5}, ["Oz is at 5"]),
        ({"Oz": 1.0, "O1": 1.5, "Fz": 2.1}, ["Fz and Oz differ by 1.1"]),
        ({"Oz": float("nan"), "Fz": -1}, ["Oz: type", "Fz: type"]),
    ],
)
def test_impedances(kohm, words):
    faults = check_impedances(kohm)
    assert len(faults) == len(words) and all(map(str.startswith, faults, words))


def test_search_by_each_field(archive):
    recorded(archive, "A1", day="2025-12-31")
    second = recorded(archive, "A10", day="2026-01-01", name="Destello", kind="flash")
    recorded(archive, "B_2", day="2026-01-02", name=AWKWARD, laboratory="Sur")
    assert codes(archive) == ["B_2", "A10", "A1"]
    assert codes(archive, patient="a1") == ["A10", "A1"]
    assert codes(archive, code="a1") == ["A1"]
    assert codes(archive, patient="_") == codes(archive, protocol="%") == ["B_2"]
    assert codes(archive, protocol="destello") == codes(archive, signal="flash") == ["A10"]
    assert codes(archive, signal="poz", limit=2) == ["B_2", "A10"]
    assert codes(archive, since=date(2026, 1, 1), until=date(2026, 1, 1)) == ["A10"]
    assert codes(archive, session=second.name) == ["A10"]
    assert codes(archive, laboratory="clinica") == ["A10", "A1"]
    assert codes(archive, text="norte 2025-12") == ["A1"]
    assert [entry.protocol for entry in archive.search(Query(text=AWKWARD))] == [AWKWARD]


def test_search_follows_the_folders(archive):
    session = recorded(archive)
    (session / "results.json").rename(session / "aside")
    assert not archive.search()[0].analysed
    (session / "aside").rename(session / "results.json")
    assert archive.search()[0].analysed
    shutil.rmtree(session)
    assert archive.search() == []


def test_refresh_finds_a_change_in_an_old_session(archive, monkeypatch):
    monkeypatch.setattr("vepscope.storage.index._N_WATCHED", 0)
    session = recorded(archive)
    for path in (session, archive.sessions):
        os.utime(path, (1e9, 1e9))
    archive.search()
    write_visit(session, Visit(laboratory="Sur"))
    archive.refresh()
    assert codes(archive, laboratory="sur") == ["P1"]


@pytest.mark.parametrize("damage", ["gone", "noise", "cut", "newer", "unwritable"])
def test_a_damaged_index_is_made_again(archive, damage):
    recorded(archive)
    before, index = archive.search(), archive.root / "index.sqlite"
    if damage == "newer":
        with closing(sqlite3.connect(index)) as db:
            db.execute("PRAGMA user_version = 9")
    elif damage in ("gone", "unwritable"):
        index.unlink()
        if damage == "unwritable":
            index.mkdir()
    else:
        index.write_bytes(b"noise" * 999 if damage == "noise" else index.read_bytes()[:5000])
    assert archive.search() == before == archive.rebuild()


@pytest.mark.parametrize("text", ["{half", "[]", '{"patient": 3}', '{"patient": "../x"}'])
def test_a_damaged_session_is_listed_as_such(archive, cli, text):
    recorded(archive, "P1")
    (recorded(archive, "P2") / "session.json").write_text(text)
    out, err = cli("archive", "search", "--archive", archive.root)
    assert out.count("DAMAGED") == 1 and "P1" in out and "session.json is damaged" in err
    assert "damaged" in history(archive, "P2").notes[0]


def test_two_processes_at_once(tmp_path):
    script = """if True:
        import shutil, sys
        from vepscope.storage.archive import Archive
        from vepscope.storage.patient import make_patient
        sys.stdin.read()
        archive = Archive(sys.argv[1])
        for number in range(10):
            code = archive.save_patient(make_patient(f"{sys.argv[3]}{number}"), new=True).code
            session = shutil.copytree(sys.argv[2], archive.new_session(code))
            assert session.name in [entry.session for entry in archive.rebuild()]
    """
    words = [sys.executable, "-c", script, tmp_path / "new", STORED / "session"]
    workers = [subprocess.Popen([*words, name], stdin=subprocess.PIPE) for name in "AB"]
    for worker in workers:
        worker.stdin.close()
    assert [worker.wait() for worker in workers] == [0, 0]
    archive = Archive(tmp_path / "new")
    archive.refresh()
    assert len(archive.patients()) == 20
    assert [entry.problem for entry in archive.search()] == [""] * 20


def test_adding_copies_once_and_keeps_another_laboratorys_patient_apart(archive, tmp_path):
    ours = session(tmp_path / "ours")
    assert archive.add(ours).origin == "" and (ours / "eeg.eeg").exists()
    with pytest.raises(VepscopeError, match="already in the archive"):
        archive.add(ours)
    assert archive.add(session(tmp_path / "theirs", day="2026-02-02", laboratory="Sur")).origin
    assert len(codes(archive, code="P1", origin="")) == 1
    with pytest.raises(VepscopeError, match="not a session"):
        archive.add(tmp_path)


def test_a_session_that_is_being_recorded_is_not_added(archive, tmp_path):
    with folder.locked(session(tmp_path / "s")), pytest.raises(VepscopeError, match="written"):
        archive.add(tmp_path / "s")
    assert archive.search() == [] and not list(archive.root.glob(".new-*"))


def test_an_archive_of_format_1_opens(tmp_path):
    archive = Archive(shutil.copytree(STORED / "archive", tmp_path / "archive"))
    assert archive.patient("P017").acuity_right == "20/25"
    (ours,) = archive.search(Query(origin=""))
    visit = read_visit(archive.folder(ours))
    assert (visit.patient.age_years, visit.consent, visit.impedances_kohm["Oz"]) == (54, True, 2.5)
    (series,) = history(archive, "P017").series
    assert series.points[0].latency_ms == pytest.approx(116.34)
    waiting = exchange.receive(archive, STORED / "session.zip")
    theirs = exchange.approve(archive, waiting.session)
    assert (theirs.patient, theirs.laboratory) == ("P017", "Laboratorio Sur") and theirs.origin
