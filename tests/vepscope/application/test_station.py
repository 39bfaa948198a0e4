"""The station's parts, with no process."""

import shutil
from datetime import date

import pytest

from tests.doubles.privacy import is_private
from tests.doubles.rigs import protocol, rig
from vepscope.recording.detached import recording
from vepscope.recording.detached.slot import Slot
from vepscope.recording.detached.spool import Spool
from vepscope.recording.messages import Status
from vepscope.storage import flips, folder
from vepscope.storage.order import Order
from vepscope.storage.patient import make_patient
from vepscope.storage.visit import Visit


def test_a_slot_gives_each_newest_message_once_and_never_half_of_one(tmp_path):
    writer, reader = Slot(tmp_path / "slot"), Slot(tmp_path / "slot")
    assert reader.read() is None
    writer.write("long " * 100)
    writer.write("short")
    assert [reader.read(), reader.read()] == ["short", None]
    before = (tmp_path / "slot").read_bytes()
    writer.write("other " * 50)
    after = (tmp_path / "slot").read_bytes()
    (tmp_path / "slot").write_bytes(after[:100] + before[100:])
    assert reader.read() is None
    (tmp_path / "slot").write_bytes(after)
    assert reader.read() == "other " * 50


def test_the_spool_is_private_and_has_one_window(tmp_path):
    spool = Spool(tmp_path / "spool")
    assert is_private(spool.folder)
    lock = spool.claim("window")
    assert Spool(spool.folder).is_claimed("window")
    lock.release()
    assert not spool.is_claimed("window")


def test_the_station_itself_refuses_a_patient_with_epilepsy(tmp_path, monkeypatch):
    monkeypatch.setattr(recording.live, "record", pytest.fail)
    visit = Visit(patient=make_patient("P1"), consent=True, photosensitive_epilepsy="yes")
    spool = Spool(tmp_path / "spool")
    spool.write_order(
        Order(visit=visit, rig=rig(), protocols=[protocol()], folder=tmp_path, day=date.today())
    )
    recording.serve(spool)
    assert "seizure" in spool.read_ending().failure


@pytest.mark.parametrize(
    ("phase", "has_window", "commands"),
    [("waiting", False, ["stop"]), ("waiting", True, []), ("stimulus", False, [])],
)
def test_only_an_idle_session_with_no_window_stops_itself(
    tmp_path, monkeypatch, phase, has_window, commands
):
    monkeypatch.setattr(recording, "ABANDONED_S", -1)
    spool = Spool(tmp_path / "spool")
    lock = spool.claim("window" if has_window else "recorder")
    publisher = recording.StatusPublisher(spool)
    publisher.update(Status("", phase), None)
    assert publisher.commands() == commands
    publisher.close()
    lock.release()
    assert Spool(spool.folder).status.read() == (Status("", phase), phase == "stimulus")


def test_only_a_session_with_no_stimulus_is_discarded(tmp_path, two_runs):
    session = shutil.copytree(two_runs, tmp_path / "session")
    recording.discard_if_unused(session)
    assert session.is_dir()
    (session / folder.FRAMES).write_bytes(flips.LOG_HEADER)
    recording.discard_if_unused(session)
    assert not session.exists()
