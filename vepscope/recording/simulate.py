"""Write a virtual session as fast as the computer can, through the real recorder."""

from pathlib import Path

import numpy as np

from acquisition import lines
from acquisition.source import Chunk, StreamInfo
from stimulus.board import region_states
from stimulus.player import Player
from stimulus.protocol import Protocol
from stimulus.schedule import make_schedule
from vepscope.analysis.prepare import check_analysable
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.intake import Intake
from vepscope.recording.recorder import Recorder
from vepscope.recording.virtual.amplifier import Sight, VirtualAmplifier
from vepscope.recording.writer import SessionWriter
from vepscope.storage import folder
from vepscope.storage.flips import Flip, take_tag, trigger_word
from vepscope.storage.placement import place
from vepscope.storage.rig import Rig, VirtualSettings

_LEAD_S = 1.0
_CHUNK_S = 0.25


class SteppedSource:
    """The virtual amplifier on a clock that the caller sets."""

    def __init__(self, amplifier: VirtualAmplifier) -> None:
        self.amplifier = amplifier
        self.now_s = 0.0

    def open(self) -> StreamInfo:
        return self.amplifier.info

    def read(self, timeout_s: float) -> Chunk:
        return self.amplifier.samples_until(self.now_s)

    def close(self) -> None:
        """Nothing is held open."""


def simulate(
    session: Path,
    rig: Rig,
    protocol: Protocol,
    patient: Patient,
    seed: int,
    late_frame_share: float = 0.0,
) -> None:
    rig = place(rig, protocol)
    if not isinstance(rig.amplifier, VirtualSettings):
        raise VepscopeError('Only a rig whose amplifier is of kind "virtual" can be simulated.')
    refresh_hz = rig.screen.refresh_hz or 60.0
    schedule = make_schedule(protocol, refresh_hz)
    check_analysable(protocol, rig.amplifier.sfreq_hz, schedule.rate_hz)
    amplifier = VirtualAmplifier(rig.amplifier, patient, protocol, seed)
    source = SteppedSource(amplifier)
    intake = Intake(source, rig, now_s=lambda: source.now_s)
    info = folder.SessionInfo.new("simulated", seed, protocol, rig, refresh_hz, intake.layout)
    source.now_s = time_s = _LEAD_S
    first = intake.step(0.0)
    folder.create(session, info, first.samples, patient)
    camera = None
    if rig.camera and rig.camera.drawn:
        from vepscope.recording.virtual.camera import VirtualCamera  # OpenCV is slow to import.

        camera = VirtualCamera(rig.camera, seed)
    writer = SessionWriter(session, info.layout, eye_take=1 if camera else None)
    writer.add_stamps(first.times_s, 0)

    rng = np.random.default_rng([seed, 2])
    eye_word = lines.IDLE
    tag = take_tag(seed, 1)
    recorder = Recorder(writer, intake, rig, protocol)
    try:
        for frame in Player(protocol, schedule, auto_start=True):
            late = bool(late_frame_share and rng.random() < late_frame_share)
            time_s += (1 + late) / refresh_hz
            for reading in camera.readings_until(time_s, amplifier.next_blink_s) if camera else ():
                recorder.inbox.put(reading)
                eye_word = lines.EYE_CLOSED * (reading.state == "closed")
            word = trigger_word(frame, tag, protocol) | eye_word
            if (states := region_states(protocol, schedule, frame)) is not None:
                amplifier.see(Sight.of_board(time_s, frame, states, word))
            else:
                amplifier.see(Sight.of(time_s, frame.picture, word, frame.is_stimulus, frame))
            recorder.inbox.put(Flip.of(frame, 1, time_s, word, late))
            if time_s - source.now_s >= _CHUNK_S:
                source.now_s = time_s
                recorder.step(0.0)
        source.now_s = time_s + _LEAD_S
    finally:
        recorder.close()
