"""The camera in a session: its log, its line, its marks, and its faults."""

import multiprocessing
import shutil
import time
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from acquisition import lines
from acquisition.edges import EdgeFinder
from blink.camera import Shot
from blink.types import Reading
from blink.video import Video
from tests.doubles.clips import drawn
from tests.doubles.rigs import protocol, rig
from vepscope import Options, analyze
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording import camera_process
from vepscope.recording.eye_line import EyeLine
from vepscope.recording.eye_watch import EyeWatch
from vepscope.recording.live import Request, record
from vepscope.recording.messages import EyeView, Keep
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.recording.writer import SessionWriter
from vepscope.storage import eye_log, flips, folder
from vepscope.storage.rig import CameraSettings
from vepscope.storage.settings_files import load_rig

# Blinks too small for amplitude rejection, in EEG so quiet that each of them shows.
QUIET = Patient(background_uv=1, alpha_uv=0, muscle_bursts_per_minute=0)
BLINKER = replace(QUIET, blinks_per_minute=25, blink_uv=60)
V1 = Path(__file__).parents[1] / "stored" / "v1"


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    session = tmp_path_factory.mktemp("watched") / "session"
    simulate(session, virtual_rig(250, camera=True), protocol(seconds=15), BLINKER, 2)
    return session


def blink_marks(session):
    return [mark for mark in folder.open_session(session).marks if mark.label == "blink"]


def test_the_camera_lowers_the_error_that_small_blinks_leave(watched, tmp_path):
    """The truth is a session with no blinks, so that the filter's own distortion cancels."""
    for name, patient in (("off", BLINKER), ("true", replace(QUIET, blinks_per_minute=0))):
        simulate(tmp_path / name, virtual_rig(250), protocol(seconds=15), patient, 2)
    options = Options(method="mean", channels=("Oz",))
    on, off, true = (
        analyze(session, options).results
        for session in (watched, tmp_path / "off", tmp_path / "true")
    )
    on_uv, off_uv, true_uv = (np.array([r.waveform_uv for r in eyes]) for eyes in (on, off, true))
    assert np.std(on_uv - true_uv) < 0.6 * np.std(off_uv - true_uv)
    assert [set(result.rejected) for result in (*on, *off)] == [{"blink"}] * 2 + [set()] * 2


def test_marks_and_line_cover_each_blink_in_the_eeg_and_little_else(watched):
    recording = folder.open_session(watched)
    samples = recording.read(0, recording.n_samples)
    smooth_uv = np.convolve(samples[:, 0] - np.median(samples[:, 0]), np.ones(10) / 10, "same")
    blinking = (smooth_uv < -20) & (np.arange(len(samples)) > 600)
    edges = EdgeFinder(250).push(samples[:, -1].astype(np.uint8))
    for marks in (blink_marks(watched), eye_log.line_marks(edges, 250, len(samples))):
        marked = np.zeros(len(samples), bool)
        for mark in marks:
            marked[mark.sample : mark.stop] = True
            assert smooth_uv[mark.sample : mark.stop].min() < -15
        assert len(marks) > 5
        assert marked[blinking][:-250].all()


def test_an_imported_recording_gets_the_blinks_of_the_eye_log(watched, cli, tmp_path):
    copy = shutil.copytree(watched, tmp_path / "s", ignore=shutil.ignore_patterns("eeg.*"))
    folder.write_info(copy, folder.read_info(copy).model_copy(update={"layout": None}))
    cli("import", watched / "eeg.vhdr", "--session", copy, "--trigger", "TRIG", "--channels", "Oz")
    live, imported = ([mark.sample for mark in blink_marks(s)] for s in (watched, copy))
    assert imported == pytest.approx(live, abs=2)


def test_a_resumed_session_goes_on_with_its_eye_log(tmp_path):
    for name in (folder.FRAMES, folder.ALARMS):
        (tmp_path / name).write_bytes(b"header\n")
    cut_short = eye_log.HEADER + eye_log.row(1, Reading(5.0)) + b"1\t5.03"
    (tmp_path / folder.EYE).write_bytes(cut_short)
    writer = SessionWriter(tmp_path, None, eye_take=2)
    writer.add_reading(Reading(1.0, "closed", 0.25))
    writer.flush()
    writer.close()
    takes = eye_log.read_log(tmp_path / folder.EYE)
    assert takes == {1: [Reading(5.0)], 2: [Reading(1.0, "closed", 0.25)]}


def test_spans_have_margins_come_in_pieces_and_end_where_the_camera_did():
    def spans_of(readings, **settings):
        spans = eye_log.EyeSpans(CameraSettings(**settings))
        return [span for reading in readings for span in spans.add(reading)] + spans.finish()

    asleep = [Reading(n / 10, "closed") for n in range(10, 40)]
    pieces = spans_of([Reading(0.9), *asleep, Reading(9.0, "open", fixating=False)])
    assert max(stop_s - start_s for start_s, stop_s, _ in pieces) < 1
    assert (pieces[0][0], pieces[-2][1]) == pytest.approx((0.9, 4.2))
    assert [cause for *_, cause in pieces[-2:]] == ["blink", "lost fixation"]
    assert spans_of(asleep, reject=False) == []


def test_a_version_1_camera_rig_and_eye_log_open():
    assert load_rig(V1 / "camera-rig.toml").camera.delay_ms == 80
    causes = [reading.cause for reading in eye_log.read_log(V1 / "eye.tsv")[1]]
    assert causes == [None, None, "blink", "lost fixation"]


def test_settings_that_cannot_work_are_refused(tmp_path):
    with pytest.raises(ValueError, match="only one of"):
        rig(camera={"device": 0, "video": "eye.mp4"})
    with pytest.raises(VepscopeError, match=r"Add \[camera\]"):
        record(Request(tmp_path / "s", rig(), protocol(), "P1", save_video=True))


class WatchedCamera:
    """A watcher, with a camera and a pipe that the test holds."""

    def __init__(self, session, save_video=False):
        self.fault, self.shots, self.sent, self.line = None, [], [], EyeLine()
        self.send = self.sent.append
        self.watcher = camera_process.Watcher(self, CameraSettings(), self.line, self)
        self.watcher.obey(Keep(session, save_video))

    def newest(self, timeout_s):
        return self.shots.pop() if self.shots else None

    def close(self):
        pass

    def show(self, times_s, blinks_s=()):
        for time_s, grey in zip(times_s, drawn(times_s, blinks_s), strict=True):
            self.shots.append(Shot(grey, time_s))
            self.watcher.step()

    def of(self, kind):
        return [message for message in self.sent if isinstance(message, kind)]


def test_a_failing_camera_is_told_once_and_never_counts_as_a_blink(tmp_path):
    camera = WatchedCamera(tmp_path)
    camera.show(np.arange(33) / 20, [1.5])
    assert camera.of(Reading)[-1].time_s == pytest.approx(1.6 - 0.06)
    assert camera.of(EyeView)[-1].state == "closed"
    camera.fault = "Unplugged."
    for _ in range(3):
        camera.watcher.step()
    camera.watcher.obey("photo")
    assert (camera.of(Reading)[-1].state, camera.of(EyeView)[-1]) == ("unknown", EyeView("unknown"))
    camera.fault = None
    camera.show([9.0])
    failed, no_photo, back = camera.of(str)
    assert "EEG alone" in failed and "No photo" in no_photo and "works again" in back
    assert camera.of(Reading)[-1].state == "open"
    assert list(tmp_path.iterdir()) == []


def test_video_gives_way_to_the_eeg_on_a_full_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=100 << 20))
    camera = WatchedCamera(tmp_path, save_video=True)
    camera.show([0.0, 0.05, 0.1])
    assert camera.of(str) == [
        "The video was stopped (the disk is nearly full). The recording goes on."
    ]
    assert len(camera.of(Reading)) == 3


def test_the_line_falls_by_itself(monkeypatch):
    now_s = 10.0
    monkeypatch.setattr(time, "perf_counter", lambda: now_s)
    (line := EyeLine()).set(True)
    assert line.word == lines.EYE_CLOSED
    now_s += 0.3
    assert line.word == lines.IDLE


def test_an_eye_that_is_not_seen_in_a_run_raises_one_alarm():
    orders, recorded = [], []
    watch = EyeWatch(SimpleNamespace(worker=SimpleNamespace(send=orders.append)), recorded.append)
    for index, phase in enumerate(("waiting", "rest", "stimulus")):
        watch.see_flip(flips.Flip(1, 0.0, phase, 1, 0, 0, "-", False))
        for second in range(20):
            watch.handle(Reading(20.0 * index + second))
    (alarm,) = (item for item in recorded if isinstance(item, str))
    assert "does not find the eye" in alarm
    assert orders == ["no target", "new eye", "no target", "target"]


@pytest.mark.parametrize("blinks", [False, True])
def test_an_eye_that_never_blinks_in_a_run_raises_an_alarm(blinks):
    recorded = []
    watch = EyeWatch(SimpleNamespace(worker=SimpleNamespace(send=id)), recorded.append)
    watch.see_flip(flips.Flip(1, 0.0, "stimulus", 1, 0, 0, "-", False))
    for second in range(70):
        watch.handle(Reading(second, "closed" if blinks and second == 35 else "open"))
    alarms = ["sees no blinks" in item for item in recorded if isinstance(item, str)]
    assert alarms == ([] if blinks else [True])


def test_a_live_session_sees_blinks_keeps_pictures_and_outlives_its_camera(x_screen, tmp_path):
    session, views = tmp_path / "s", []

    def operator():
        while not blink_marks(session):
            yield []
        yield ["photo"]
        while (
            not (session / "photo-1.jpg").exists()
            or (session / "video-1.mkv").stat().st_size < 2000
        ):
            yield []
        (camera,) = (p for p in multiprocessing.active_children() if p.name == "camera")
        camera.kill()
        while not (session / "video-2.mkv").exists():
            yield []
        yield from repeat(["stop"])

    patient = replace(BLINKER, blinks_per_minute=60)
    request = Request(session, virtual_rig(250, camera=True), protocol(seconds=60), "P1", 1)
    request = replace(
        request, panel=False, auto_start=True, save_video=True, virtual_patient=patient
    )
    outcome = record(
        request, lambda status, _: views.append(status.eye), commands=operator().__next__
    )

    assert outcome.failure is None
    assert "The camera process died" in " ".join(outcome.analysis.warnings)
    assert next(view for view in views if view.jpeg).aligning
    assert cv2.imdecode(np.fromfile(session / "photo-1.jpg", np.uint8), 0).shape == (240, 320)
    with Video(session / "video-1.mkv") as never_closed:
        assert sum(1 for _ in never_closed.frames()) > 5
    assert any(flip.word & lines.EYE_CLOSED for flip in flips.read_log(session / folder.FRAMES))
    assert {"open", "closed"} <= {r.state for r in eye_log.read_log(session / folder.EYE)[1]}
    recording = folder.open_session(session)
    oz_uv = recording.read(0, recording.n_samples)[:, 0]
    smooth_uv = np.convolve(oz_uv - np.median(oz_uv), np.ones(10) / 10, "same")
    mark = blink_marks(session)[0]
    assert smooth_uv[mark.sample : mark.stop].min() < -15
