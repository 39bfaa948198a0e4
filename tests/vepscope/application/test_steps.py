"""The steps before and around a recording, with a stand-in for the station."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel

from tests.doubles.operator import AWKWARD
from tests.doubles.rigs import rig, save
from vepscope.errors import VepscopeError
from vepscope.gui.eye_card import EyeCard
from vepscope.gui.montage import draw_montage
from vepscope.paradigms.defaults.screen.view import VepView
from vepscope.recording.messages import EyeView, Status
from vepscope.storage.order import Ending
from vepscope.storage.patient import make_patient
from vepscope.storage.preferences import Preferences, read_preferences
from vepscope.storage.visit import read_visit

WAITING = Status("", "waiting", "Cover the left eye, to test the right", condition="1deg")


def come_up(operator, station, session, status=WAITING, begun=False):
    shutil.copytree(session, station.order.folder, dirs_exist_ok=True)
    station.spool.status.write((status, begun))
    operator.wait(lambda: operator.course.status == status)


def end(operator, station, ending):
    station.end(ending)
    operator.wait(lambda: not operator.course.live)


def choose_test(page, name):
    index = [test.standard.name for test in page.offered].index(name)
    page.set_ticked(index, True)


@pytest.mark.parametrize(
    ("consent", "answer", "complaint"),
    [(True, None, "epilepsy"), (False, "no", "consent"), (True, "yes", ""), (True, "unknown", "")],
)
def test_nothing_flickers_without_consent_and_a_no(operator, stations, consent, answer, complaint):
    page = operator.page
    operator.type(page.code, "P1")
    if consent:
        operator.click(page.consent)
    if answer:
        operator.click(page.answers[answer])
    page.go_on.click()
    assert complaint in operator.message
    assert ("seizure" in page.verdict.text()) == (not complaint)
    assert operator.shell.current == "patient"
    assert not operator.shell.tabs["tests"].isEnabled()
    with pytest.raises(VepscopeError):
        operator.course.start(operator.place.archive, [], save_video=False)
    assert not stations


def test_answers_pass_to_no_other_patient_and_can_be_taken_back(operator):
    operator.place.archive.save_patient(make_patient("P0", age_years=40, notes=AWKWARD))
    operator.admit("P1")
    operator.open("patient")
    page = operator.page
    operator.type(page.age, "33")
    operator.open("tests")
    assert operator.course.visit.patient.age_years == 33
    operator.open("patient")
    operator.click(page.answers["yes"])
    assert not operator.shell.tabs["tests"].isEnabled()
    operator.click(page.answers["no"])
    operator.type(page.search, "nuno")
    assert [item.text(3) for item in page.patients.items] == [AWKWARD]
    page.patients.choose(0)
    assert (page.code.text(), page.age.text()) == ("P0", "40")
    assert not any(box.isChecked() for box in (page.consent, *page.answers.values()))


@pytest.mark.parametrize(("code", "complaint"), [("p0", "already"), ("Ana Ruiz", "no name")])
def test_a_code_in_use_or_a_name_is_refused(operator, code, complaint):
    operator.place.archive.save_patient(make_patient("P0", age_years=40))
    operator.admit(code)
    assert complaint in operator.message
    assert [each.age_years for each in operator.place.archive.patients()] == [40]


def test_the_page_says_what_a_sequential_tests_length_can_resolve(operator):
    operator.admit()
    page = operator.page
    assert not page.outlook.isVisible()
    choose_test(page, "multifocal-sequential")
    assert page.outlook.isVisible() and "too short for: sectors" in page.outlook.text()
    page.runs.setValue(3)
    assert "quadrants, rings, sectors. Add runs" in page.outlook.text()


def test_tests_are_adjusted_and_run_in_the_order_ticked(operator, stations, two_runs, qtbot):
    operator.admit()
    page = operator.page
    page.rate.setValue(25)
    assert "cannot show 25" in page.note.text()
    assert not page.go_on.isEnabled()
    page.rate.setValue(8)
    assert page.shown_rate.text() == "This screen shows 7.50/s"
    operator.click(page.standard)
    choose_test(page, "multifocal")
    page.sectors.choose(())
    assert not page.go_on.isEnabled()
    for sector in (page.sectors.sectors[index] for index in (1, 40)):
        spot = page.sectors.centre_of(sector).toPoint()
        qtbot.mouseClick(page.sectors, Qt.MouseButton.LeftButton, pos=spot)
    operator.pick(page.eyes, "left")
    operator.click(page.go_on)
    assert (stations[0].order.protocol.name, stations[0].order.protocol.rate_hz) == ("reversal", 2)

    come_up(operator, stations[0], two_runs, Status("", "finished"), begun=True)
    end(operator, stations[0], Ending(complete=True))
    assert not operator.page.resume.isVisible()
    operator.click(operator.page.next)
    second = stations[1].order
    assert (second.protocol.multifocal.sectors, second.protocol.eyes) == ((2, 41), ("left",))
    assert second.earlier == (stations[0].order.folder,) != (second.folder,)
    assert operator.page.title.text().endswith("test 2 of 2")


def test_between_tests_the_operator_is_told_what_to_move(operator, stations, two_runs):
    operator.admit()
    page = operator.page
    assert page.list.item(0).text().startswith("Pattern-reversal VEP\n")
    for name in ("onset", "multifocal"):
        choose_test(page, name)
    assert page.placement.text() == "29 cm, around the inion"
    operator.click(page.go_on)
    told = []
    for index in range(3):
        page = operator.page
        come_up(operator, stations[index], two_runs)
        told.append((page.moves.text(), page.start.isEnabled(), operator.course.visit))
        operator.type(page.table.impedances["Oz"], "2")
        come_up(operator, stations[index], two_runs, Status("", "finished"), begun=True)
        end(operator, stations[index], Ending(complete=True))
        if index < 2:
            operator.click(operator.page.next)
    moves, may_start, visits = zip(*told, strict=True)
    assert "80 cm" in moves[0] and "Oz–Fz" in moves[0]
    assert moves[1] == ""
    assert "from 80 cm to 29 cm" in moves[2] and "Change the montage: around the inion" in moves[2]
    assert may_start == (False, True, False)
    assert [visit.impedances_kohm for visit in visits] == [{}, {"Oz": 2}, {}]


def test_a_rig_that_fails_is_mended_and_checked_again(open_window, stations, tmp_path):
    path = save(rig(), tmp_path / "rig.toml")
    operator = open_window(rig=str(path))
    operator.admit()
    operator.click(operator.page.go_on)
    end(operator, stations[0], Ending(failure="Channel <Oz> is flat."))
    assert operator.page.failure.text() == "Channel <Oz> is flat."
    assert not operator.page.start.isVisible()
    save(rig(screen={"distance_cm": 70}, stations=()), path)
    operator.click(operator.page.again)
    assert (stations[1].order.rig.screen.distance_cm, stations[1].order.resume) == (70, False)
    operator.click(operator.page.cancel)
    assert stations[1].spool.new_commands() == ["stop"]
    end(operator, stations[1], Ending())
    assert operator.shell.current == "tests"


def test_getting_ready_checks_impedances_signal_and_camera(operator, stations, two_runs):
    operator.admit()
    operator.click(operator.page.go_on)
    page, (station,) = operator.page, stations
    assert not page.start.isEnabled()
    aligning = Status("", "waiting", eye=EyeView("unknown", aligning=True))
    come_up(operator, station, two_runs, aligning)
    assert "cross" in page.camera.state.text()
    operator.click(page.camera.buttons["photo"])
    for name, kohm in (("Oz", "6"), ("Ground", "1,5")):
        operator.type(page.table.impedances[name], kohm)
    assert read_visit(station.order.folder).impedances_kohm == {"Oz": 6, "Ground": 1.5}
    operator.wait(lambda: page.table.cells["Oz"][2].text() == "No samples are coming")
    operator.start()
    question = operator.answer(yes=False)
    assert "Oz is at 6 kΩ" in question
    assert "differ by 4.5 kΩ" in question
    operator.start()
    operator.answer(yes=True)
    assert station.spool.new_commands() == ["photo", "start"]


def test_a_dead_station_is_noticed_and_its_test_resumed(operator, stations, two_runs):
    operator.admit()
    operator.click(operator.page.go_on)
    come_up(operator, stations[0], two_runs, Status("", "stimulus"), begun=True)
    end(operator, stations[0], None)
    assert "cut off" in operator.page.outcome.text()
    assert not operator.page.panel.buttons["stop"].isEnabled()
    operator.click(operator.page.resume)
    assert "P1" in operator.answer(yes=True)
    assert (stations[1].order.resume, stations[1].order.folder) == (True, stations[0].order.folder)


def test_yesterdays_interrupted_visit_can_be_reviewed_only(open_window, stations, two_runs):
    operator = open_window(rig="virtual")
    operator.admit()
    operator.click(operator.page.go_on)
    come_up(operator, stations[0], two_runs, Status("", "stimulus"), begun=True)
    operator.course.detach()
    operator.shell.hide()
    yesterday = {"day": date.today() - timedelta(days=1)}
    stations[0].spool.write_order(stations[0].order.model_copy(update=yesterday))

    operator = open_window()
    assert operator.page.review.isVisible()
    assert not operator.page.resume.isVisible()
    operator.open("patient")
    assert not operator.page.answers["no"].isChecked()
    assert not operator.shell.tabs["tests"].isEnabled()


def test_closing_during_a_test_blanks_it_and_asks(operator, stations, two_runs):
    operator.admit()
    operator.click(operator.page.go_on)
    come_up(operator, stations[0], two_runs, Status("", "stimulus"), begun=True)
    operator.shell.close()
    operator.answer(yes=False)
    assert operator.shell.isVisible()
    assert stations[0].spool.new_commands() == ["pause"]
    operator.shell.close()
    operator.answer(yes=True)
    assert not operator.shell.isVisible()
    assert stations[0].spool.new_commands() == ["pause", "stop"]


def test_every_screen_fits_a_small_display_and_reads_no_markup(open_window, stations, two_runs):
    operator = open_window(rig="virtual", language="es")  # Its words are the longer.
    shell = operator.shell

    def check():
        operator.place.complain(AWKWARD * 6)
        operator.wait()
        assert shell.minimumSizeHint().width() <= 1366
        assert shell.minimumSizeHint().height() <= 700, shell.current
        keys = [card.run_key for card in shell.findChildren((VepView, EyeCard))]
        texts = (
            label for label in shell.findChildren(QLabel) if label.text() and label not in keys
        )
        assert {label.textFormat() for label in texts} == {Qt.TextFormat.PlainText}

    operator.admit()
    choose_test(operator.page, "multifocal")
    check()
    operator.click(operator.page.go_on)
    alarms = ("The stimulus window froze, so the session was stopped.",) * 3
    status = Status("", "stimulus", alarms=alarms, eye=EyeView("open"), stop_rule=True)
    come_up(operator, stations[0], two_runs, status, begun=True)
    check()
    end(operator, stations[0], Ending())
    for name in ("record", "review", "archive", "settings"):
        operator.open(name)
        check()


def test_language_rig_and_archive_are_remembered(open_window, tmp_path):
    operator = open_window()
    operator.page.language.setCurrentIndex(1)
    page = operator.page
    assert operator.shell.tabs["patient"].text() == "1  Paciente"
    operator.type(page.rig_file, str(save(rig(), tmp_path / "room.toml")))
    operator.type(page.folder, str(tmp_path / "elsewhere"))
    operator.click(page.save)
    again = open_window()
    assert (again.shell.current, again.page.go_on.text()) == ("patient", "Continuar")
    assert again.place.archive.root == tmp_path / "elsewhere"

    (tmp_path / "room.toml").unlink()
    lost = open_window()
    assert (lost.shell.current, lost.place.rig) == ("settings", None)
    assert "room.toml" in lost.message
    assert not lost.shell.tabs["patient"].isEnabled()


def test_stored_preferences_open():
    stored = read_preferences(Path(__file__).parents[2] / "stored" / "v1" / "application")
    assert stored == Preferences(language="es", rig="virtual", archive="archivo", operator="Núñez")


@pytest.mark.parametrize(
    ("channels", "labels"),
    [
        (("CH1",), ["Oz: CH1", "Fz: Reference", "Cz: Ground"]),
        (("A", "B", "C"), ["A", "B", "C", "Reference"]),
        (("Left", "Mid", "Right"), ["Mid", "Left", "Right", "Reference"]),
        (("OZ", "Fz", "X"), ["Oz", "Fz", "Cz: Ground"]),
    ],
)
def test_the_montage_follows_the_channels(channels, labels):
    assert [electrode.label for electrode in draw_montage(channels, None).electrodes] == labels


@pytest.mark.linux("Windows always has a screen")
def test_with_no_screen_the_command_points_to_help(cli, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert "--help" in cli("app", status=2)[1]
    assert "en or es" in cli("app", "--language", "fr", status=2)[1]
    assert "no rig file" in cli("app", "--rig", "missing.toml", status=2)[1]
