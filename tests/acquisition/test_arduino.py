"""The real pyserial link against the real sketch in simavr."""

import errno
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from acquisition import arduino, lines
from acquisition.arduino import ArduinoLink, list_ports
from acquisition.errors import AcquisitionError
from acquisition.serial_frames import Kind, encode
from firmware.build import SKETCH
from tests.doubles.board import simulated_board


@contextmanager
def connected(**options):
    with simulated_board(**options) as board, closing(ArduinoLink(board.port)) as link:
        link.open()
        yield board, link


def changes_until(board, last_word):
    changes = []
    while not changes or changes[-1][1] != last_word:
        more = board.changes(timeout_s=10)
        assert more, f"the pins never showed {last_word}: {changes}"
        changes += more
    return changes


def words_until(board, last_word):
    return [word for _, word in changes_until(board, last_word)]


@pytest.mark.parametrize("name", ["mega", "uno"])
def test_every_word_arrives_in_order_and_close_idles(name, monkeypatch):
    monkeypatch.setattr(arduino, "CHECK_INTERVAL_S", 0.0)
    monkeypatch.setattr(arduino, "MAX_UNANSWERED_CHECKS", 1000)
    with connected(board=name) as (board, link):
        for word in [*range(1, 256), *[lines.ALL] * 10]:
            link.write(word)
        link.close()
        link.close()
        assert words_until(board, lines.IDLE) == [*range(1, 256), lines.IDLE]
        assert link.n_lost_words == 0


def test_changes_are_stamped_on_the_perf_counter_clock():
    with connected() as (board, link):
        before_s = time.perf_counter()
        link.write(7)
        (stamp_s, word), *_ = board.changes(timeout_s=10)
        assert word == 7
        # The chip can be one simulation step ahead of the clock.
        assert before_s < stamp_s < time.perf_counter() + 1e-3


def test_lines_idle_when_the_host_process_dies():
    host = "import os, sys; from acquisition.arduino import ArduinoLink as L; "
    host += "link = L(sys.argv[1]); link.open(); link.write(9); os._exit(0)"
    with simulated_board() as board:
        root = Path(arduino.__file__).parents[1]
        subprocess.run([sys.executable, "-c", host, board.port], cwd=root, check=True)
        assert words_until(board, lines.IDLE) == [9, lines.IDLE]


def test_a_word_damaged_on_the_way_is_counted(monkeypatch):
    monkeypatch.setitem(arduino._SET_FRAMES, 2, encode(Kind.SET, 2)[:-1])
    with connected() as (board, link):
        for word in (1, 2, 3):
            link.write(word)
        link.close()
        assert words_until(board, lines.IDLE) == [1, 3, lines.IDLE]
        assert link.n_lost_words == 1


@pytest.mark.parametrize("name", ["mega", "uno"])
def test_open_waits_out_the_reset_and_resets_only_once(name):
    with connected(board=name, boot_s=0.3) as (board, link):
        link.write(1)
        link.open()
        link.write(2)
        link.close()
        assert words_until(board, lines.IDLE) == [1, 2, lines.IDLE]


def test_a_board_that_does_not_reset_is_asked(monkeypatch):
    with connected() as (board, link):
        link.close()
        # The simulated board resets on the flush that ends pyserial's open().
        flush = "win32.PurgeComm" if sys.platform == "win32" else "Serial._reset_input_buffer"
        monkeypatch.setattr(f"serial.{flush}", lambda *_: None)
        monkeypatch.setattr(arduino, "BOOT_S", 0.05)
        link.open()
        link.write(4)
        assert board.changes(timeout_s=10)[0][1] == 4


def test_a_write_that_hangs_times_out(monkeypatch):
    monkeypatch.setattr(arduino, "WRITE_TIMEOUT_S", 0.2)
    monkeypatch.setattr(arduino, "CHECK_INTERVAL_S", 1000.0)
    with connected() as (board, link):
        board.hang()
        with pytest.raises(AcquisitionError, match=r"took no data.*USB cable"):
            for _ in range(1_000_000):
                link.write(1)


def test_a_hung_board_is_noticed_while_the_port_still_takes_data(monkeypatch):
    monkeypatch.setattr(arduino, "CHECK_INTERVAL_S", 0.0)
    with connected() as (board, link):
        board.hang()
        with pytest.raises(AcquisitionError, match="stopped answering"):
            for _ in range(20):
                link.write(1)


def test_a_board_that_answers_is_never_given_up(monkeypatch):
    monkeypatch.setattr(arduino, "CHECK_INTERVAL_S", 0.0)
    with connected() as (board, link):
        for word in range(1, 40):
            link.write(word)
            assert words_until(board, word) == [word]


def test_a_pulled_cable_stops_the_run():
    with connected() as (board, link):
        board.unplug()
        with pytest.raises(AcquisitionError, match=r"disconnected.*USB cable"):
            link.write(1)
        with pytest.raises(AcquisitionError, match="closed"):
            link.write(1)


def test_close_after_a_pulled_cable_releases_the_port():
    with connected() as (board, link):
        board.unplug()
        link.close()
        with pytest.raises(AcquisitionError, match="closed"):
            link.write(1)


@pytest.mark.parametrize("word", [-1, 256])
def test_a_word_out_of_range_is_refused(word):
    with connected() as (_, link), pytest.raises(ValueError, match="0 to 255"):
        link.write(word)


@pytest.mark.not_under_wine("it lets a second program open a pseudo-terminal")
def test_a_busy_port_is_refused_without_disturbing_its_owner():
    with connected() as (board, link):
        with pytest.raises(AcquisitionError, match="in use"):
            ArduinoLink(board.port).open()
        link.write(3)
        assert board.changes(timeout_s=10)[0][1] == 3


def test_another_version_is_refused_and_the_port_released(tmp_path):
    sketch = tmp_path / "newer.ino"
    sketch.write_text(SKETCH.read_text().replace("VERSION = 1;", "VERSION = 77;"))
    with simulated_board(sketch=sketch) as board:
        link = ArduinoLink(board.port)
        for _ in range(2):
            with pytest.raises(AcquisitionError, match=r"version 77.*vepscope flash"):
                link.open()


def test_a_board_without_the_sketch(tmp_path, monkeypatch):
    sketch = tmp_path / "blank.ino"
    sketch.write_text("#include <Arduino.h>\nvoid setup() {}\nvoid loop() {}\n")
    monkeypatch.setattr(arduino, "HANDSHAKE_S", 0.2)
    with simulated_board(sketch=sketch) as board, pytest.raises(AcquisitionError) as caught:
        ArduinoLink(board.port).open()
    assert caught.match(r"No vepscope sketch.*vepscope flash")


@pytest.fixture
def some_ports(monkeypatch):
    found = [("COM1", None), ("COM3", 0x1234), ("COM4", 0x1A86), ("COM9", 0x2341)]
    ports = [SimpleNamespace(device=name, description=name.lower(), vid=vid) for name, vid in found]
    monkeypatch.setattr(serial.tools.list_ports, "comports", lambda: ports)


def test_likely_arduinos_are_listed_first(some_ports):
    assert list_ports() == [(name, name.lower()) for name in ("COM9", "COM4", "COM3", "COM1")]


def test_a_missing_port_lists_the_ones_found(some_ports, tmp_path):
    with pytest.raises(AcquisitionError, match=r"no serial port.*COM9 \(com9\)"):
        ArduinoLink(str(tmp_path / "ttyACM0")).open()


def test_a_file_is_no_serial_port(tmp_path):
    (tmp_path / "notes").touch()
    with pytest.raises(AcquisitionError, match="cannot be opened as a serial port"):
        ArduinoLink(str(tmp_path / "notes")).open()


@pytest.mark.parametrize(
    ("cause", "advice"),
    [
        ((errno.EACCES, "could not open port"), "dialout"),
        (("could not open port 'COM5': PermissionError(13, 'Zugriff', None, 5)",), "in use"),
        (("could not open port 'COM5': FileNotFoundError(2, 'Datei', None, 2)",), "no serial port"),
    ],
    ids=["linux-permission", "windows-busy", "windows-missing"],
)
def test_refusals_are_explained_on_each_system(some_ports, monkeypatch, cause, advice):
    def refuse(*arguments, **options):
        raise serial.SerialException(*cause)

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(AcquisitionError, match=advice):
        ArduinoLink("COM5").open()
