"""The real recorder, stepped by hand, with something wrong in its amplifier or its disk."""

import errno
from dataclasses import replace

import numpy as np
import pytest

from acquisition import lines
from acquisition.append_file import AppendFile
from acquisition.errors import AcquisitionError
from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope import Options, analyze
from vepscope.errors import VepscopeError
from vepscope.recording import simulate as offline
from vepscope.storage import flips, folder

COUNTER, TRIG = -2, -1
# The first block's stimuli come every 0.5 s from 2.77 s on.
FAULT_S = (10.1, 12.6)


@pytest.fixture
def record(tmp_path, monkeypatch):
    """Simulate 20 s of one eye. `fault(source, chunk)` may alter each chunk, or raise."""

    def run(fault, triggers=None, reopen=lambda source: source.amplifier.info):
        class Faulty(offline.SteppedSource):
            def open(self):
                return reopen(self) if self.now_s else self.amplifier.info

            def read(self, timeout_s):
                return fault(self, super().read(timeout_s))

        monkeypatch.setattr(offline, "SteppedSource", Faulty)
        if triggers == "software":
            monkeypatch.setattr(type(rig()), "trigger_mode", "software")
        chosen = rig(triggers=triggers if isinstance(triggers, dict) else {})
        offline.simulate(
            tmp_path / "s", chosen, protocol(seconds=20, eyes=["left"]), CLEAR_PATIENT, 0
        )
        analysis = analyze(tmp_path / "s", Options(channels=("Oz",)))
        return analysis.results[0], " ".join(analysis.warnings)

    return run


def during(chunk, span_s=FAULT_S):
    return (chunk.times_s >= span_s[0]) & (chunk.times_s < span_s[1])


def without(chunk, lost):
    return replace(chunk, samples=chunk.samples[~lost], times_s=chunk.times_s[~lost])


def assert_right_answer(result, n_rejected):
    assert result.peaks["P100"].latency_ms == pytest.approx(118, abs=1.5)
    assert result.peaks["P100"].amplitude_uv == pytest.approx(40, rel=0.12)
    assert result.n_sweeps + result.n_rejected == 40
    assert result.n_rejected in n_rejected, result.rejected


def assert_every_break_is_marked(session):
    recording = folder.open_session(session)
    counts = recording.read(0, recording.n_samples)[:, COUNTER]
    assert (np.diff(counts) >= 1).all()
    gaps = [mark for mark in recording.marks if mark.label == "gap"]
    for sample in np.flatnonzero(np.diff(counts) != 1) + 1:
        assert any(gap.sample <= sample <= gap.stop for gap in gaps)


@pytest.mark.parametrize("triggers", [None, "software"])
def test_a_healthy_rig_loses_nothing_and_raises_no_alarm(record, tmp_path, triggers):
    result, warnings = record(lambda source, chunk: chunk, triggers)
    assert_right_answer(result, [0])
    assert not warnings
    recording = folder.open_session(tmp_path / "s")
    counts = recording.read(0, recording.n_samples)[:, COUNTER]
    assert np.array_equal(counts, np.arange(len(counts)))
    assert np.fromfile(tmp_path / "s" / folder.STAMPS) == pytest.approx(counts / 1000)


@pytest.mark.parametrize("triggers", [None, "software"])
def test_a_stream_that_stalls_and_returns(record, tmp_path, triggers):
    result, warnings = record(lambda source, chunk: without(chunk, during(chunk)), triggers)
    assert "stopped sending" in warnings
    assert "sending again" in warnings
    assert_right_answer(result, range(6, 9))
    assert_every_break_is_marked(tmp_path / "s")


@pytest.mark.parametrize("triggers", [None, "software"])
@pytest.mark.parametrize("lost_s", [0.03, 0.7])
def test_samples_lost_with_no_word_show_in_the_stamps(record, tmp_path, triggers, lost_s):
    span_s = (10.1, 10.1 + lost_s)
    result, warnings = record(lambda source, chunk: without(chunk, during(chunk, span_s)), triggers)
    assert "jumped ahead" in warnings
    assert_right_answer(result, range(1, 7))
    assert_every_break_is_marked(tmp_path / "s")


def test_a_clock_that_jumps_back(record):
    def jump(source, chunk):
        return replace(chunk, times_s=chunk.times_s - 0.1 * (chunk.times_s > 10.1))

    result, warnings = record(jump)
    assert "jumped back by 100 ms" in warnings
    assert_right_answer(result, range(1, 7))


@pytest.mark.parametrize("triggers", [None, "software"])
@pytest.mark.parametrize("offset_s", [-5000, 5000])
def test_stamps_from_another_clock_never_misplace_a_sweep(record, triggers, offset_s):
    def jump(source, chunk):
        return replace(chunk, times_s=chunk.times_s + offset_s * (chunk.times_s > 10.1))

    result, warnings = record(jump, triggers)
    assert "clock jumped" in warnings
    assert_right_answer(result, range(1, 7))


def test_a_drifting_clock_is_named_with_its_true_rate(record):
    def slow(source, chunk):
        return without(chunk, chunk.samples[:, COUNTER] % 100 == 99)

    result, warnings = record(slow)
    assert "--rate 990.0" in warnings
    assert result.n_sweeps == 40


def test_a_lost_amplifier_is_opened_again(record, tmp_path):
    def unplugged(source, chunk):
        if during(chunk).any():
            raise AcquisitionError("The cable is out.")
        return (
            without(chunk, chunk.times_s < source.now_s - 0.3) if 2 < source.now_s < 15 else chunk
        )

    result, warnings = record(unplugged)
    assert warnings.count("The cable is out.") == 1
    assert_right_answer(result, range(6, 12))
    assert_every_break_is_marked(tmp_path / "s")


def test_an_amplifier_that_returns_changed_is_not_spliced_on(record, tmp_path):
    def unplugged(source, chunk):
        if during(chunk).any():
            raise AcquisitionError("The cable is out.")
        return chunk

    result, warnings = record(
        unplugged, reopen=lambda source: replace(source.amplifier.info, sfreq_hz=500)
    )
    assert "another rate" in warnings
    assert folder.open_session(tmp_path / "s").n_samples < 10_100
    assert result.n_sweeps in range(13, 16)


def test_triggers_sent_and_received_are_compared(record):
    def silent(source, chunk):
        chunk.samples[chunk.times_s > 12.6, TRIG] = 0
        return chunk

    result, warnings = record(silent)
    assert "do not reach the recording" in warnings
    assert result.rejected["lost trigger"] == 20
    assert_right_answer(result, [20, 21])


def test_a_spike_on_the_contrast_line_is_no_stimulus(record):
    def spike(source, chunk):
        hit = during(chunk, (10.1, 10.11))
        chunk.samples[hit, TRIG] = chunk.samples[hit, TRIG].astype(int) ^ lines.CONTRAST
        return chunk

    result, warnings = record(spike)
    assert "never sent" in warnings
    assert_right_answer(result, [1, 2])


def test_a_trigger_that_was_held_up_is_not_trusted(record):
    def held(source, chunk):
        hit = during(chunk, (10.2, 10.31))
        source.held = getattr(source, "held", None) if hit.any() else None
        if hit.any():
            source.held = source.held or chunk.samples[hit, TRIG][0]
            chunk.samples[hit, TRIG] = source.held
        return chunk

    result, _ = record(held)
    assert result.rejected == {"mistimed trigger": 1}


def test_a_loose_label_wire_is_an_alarm_but_costs_no_sweep(record):
    def loose(source, chunk):
        hit = chunk.times_s > 8.1
        chunk.samples[hit, TRIG] = chunk.samples[hit, TRIG].astype(int) & 0x7F
        return chunk

    result, warnings = record(loose)
    assert "wrong label lines" in warnings
    assert_right_answer(result, [0])


def test_one_analog_line_is_enough(record):
    def analog(source, chunk):
        noise = np.random.default_rng(0).normal(0, 0.1, len(chunk.samples))
        chunk.samples[:, TRIG] = 4.7 * (chunk.samples[:, TRIG] % 2) + noise
        return chunk

    result, warnings = record(analog, {"threshold": 2.5})
    assert not warnings
    assert_right_answer(result, [0])


def test_a_word_that_the_arduino_missed_spoils_its_sweeps(record, monkeypatch):
    plain = flips.Flip.of

    def with_loss(*arguments):
        flip = plain(*arguments)
        return flip._replace(word_lost=abs(flip.time_s - 10) < 0.008)

    monkeypatch.setattr(flips.Flip, "of", with_loss)
    result, warnings = record(lambda source, chunk: chunk)
    assert "misses words" in warnings
    assert result.rejected == {"serial error": 2}


class FillingDisk:
    """Stands in for an open file. When `full`, it takes a few bytes and then refuses."""

    full = False

    def __init__(self, file):
        self._file = file

    def __getattr__(self, name):
        return getattr(self._file, name)

    def write(self, content):
        if not self.full:
            return self._file.write(content)
        self._file.write(content[:5])
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def full_disk(monkeypatch):
    plain = AppendFile.__init__

    def wrapped(self, *arguments):
        plain(self, *arguments)
        self._file = FillingDisk(self._file)

    monkeypatch.setattr(AppendFile, "__init__", wrapped)

    def fault_until(until_s):
        def fault(source, chunk):
            monkeypatch.setattr(FillingDisk, "full", 10 < source.now_s < until_s)
            return chunk

        return fault

    return fault_until


def test_a_disk_that_fills_and_is_freed_loses_nothing(record, full_disk, tmp_path):
    result, warnings = record(full_disk(15))
    assert "No space left on device" in warnings
    assert_right_answer(result, [0])
    assert_every_break_is_marked(tmp_path / "s")


def test_a_disk_that_stays_full_is_an_error_and_what_was_saved_opens(record, full_disk, tmp_path):
    with pytest.raises(VepscopeError, match="could not be written"):
        record(full_disk(1000))
    analysis = analyze(tmp_path / "s")
    assert "incomplete" in analysis.warnings[0]
    assert analysis.results[0].n_sweeps in (13, 14)


def test_sweeps_with_a_late_frame_are_dropped(simulated):
    log = flips.read_log(simulated / folder.FRAMES)
    late_s = np.array([flip.time_s for flip in log if flip.late])
    onsets_s = [flip.time_s for flip in log if flip.event == "stimulus"]
    n_spoiled = sum(any((late_s > s - 0.092) & (late_s - 2 / 60 < s + 0.408)) for s in onsets_s)
    assert n_spoiled > 3
    assert sum(r.rejected.get("late frame", 0) for r in analyze(simulated).results) == n_spoiled
