"""Bring a rig up and try it, before a patient's time is spent."""

import ctypes
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.sharedctypes import RawValue
from typing import Self, TypeVar

import numpy as np

from acquisition import lines
from acquisition.messages import Message
from acquisition.types import Floats, Mark
from stimulus.pictures import check_fits
from stimulus.player import Command
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording import checks
from vepscope.recording.eye_line import EyeLine
from vepscope.recording.intake import Batch, Intake
from vepscope.recording.messages import Opened, Walk, Walked
from vepscope.recording.sources import make_source
from vepscope.recording.workers import Exit, Worker, pipe
from vepscope.storage.rig import CameraSettings, Rig

Awaited = TypeVar("Awaited")

_WINDOW_TIMEOUT_S = 120.0
_WALK_STEP_S = 0.06
_DATA_TIMEOUT_S = 5.0
_LEAD_S = 0.3
# Time for the walk's end to come through a slow amplifier.
_TAIL_S = 0.4
# An amplifier that has just been started can rest on its rail. It gets this long to leave it.
_SETTLING_S = 3.0
_JUDGED_S = 1.0


@dataclass(kw_only=True)
class Trial:
    """What the amplifier gave during the trial, and what was wrong with it.

    The samples become the start of the recording, so that the count never breaks.
    """

    samples: Floats
    times_s: Floats | None = None
    gaps: list[Mark] = field(default_factory=list)
    eeg_faults: list[str] = field(default_factory=list)
    electrode_doubts: list[str] = field(default_factory=list)
    trigger_faults: list[str] = field(default_factory=list)
    light_faults: list[str] = field(default_factory=list)


class Bench:
    """A rig's stimulus process and amplifier. Leaving the context closes both."""

    def __init__(self, rig: Rig, protocol: Protocol, patient: Patient, seed: int) -> None:
        check_fits(protocol, rig.screen)
        self._rig = rig
        self._sights = screen_end = None
        if rig.amplifier.is_virtual:
            self._sights, screen_end = pipe()
        self._eye_line = EyeLine() if rig.camera else None
        self._next_blink_s = RawValue(ctypes.c_double, -math.inf) if rig.camera else None
        self._source = make_source(rig, self._sights, patient, protocol, seed, self._next_blink_s)
        self.stimulus = Worker(
            "stimulus",
            "vepscope.recording.stimulus_process",
            rig,
            protocol,
            screen_end,
            self._eye_line,
        )
        if screen_end:
            screen_end.close()
        self.intake: Intake | None = None
        self.monitor: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stimulus.send(Command.STOP)
        self.stimulus.close(grace_s=2.0)
        if self.intake:
            self.intake.close()
        if self._sights:
            self._sights.close()

    def start_camera(self, settings: CameraSettings) -> Worker:
        """The caller closes it."""
        module = "vepscope.recording.camera_process"
        return Worker("camera", module, settings, self._eye_line, self._next_blink_s)

    def open_screen(self) -> float:
        """Wait for the window and the trigger outputs, and return the measured refresh rate."""
        opened = self._wait_for(Opened)
        self.monitor = opened.monitor
        return opened.refresh_hz

    def walk_visibly(self) -> None:
        """Walk the lines slowly enough to follow on another program's screen."""
        self.stimulus.send(Walk(0.5))
        self._wait_for(Walked)

    def open_amplifier(self, first_sample: int = 0) -> None:
        if self._source:
            self.intake = Intake(self._source, self._rig, first_sample)

    def try_out(self) -> Trial:
        """Listen to the amplifier while the trigger lines are walked."""
        intake = self.intake
        assert intake is not None
        first_sample = intake.n_samples
        batches: list[Batch] = []
        self._listen(_LEAD_S, batches)
        self.stimulus.send(Walk(_WALK_STEP_S))
        walked = self._wait_for(Walked, lambda: self._listen(0.01, batches))
        self._listen(_TAIL_S, batches)
        judged = _samples_of(batches)
        if checks.eeg_faults(judged, intake.layout) or checks.electrode_doubts(
            judged, intake.layout
        ):
            self._listen(_SETTLING_S, batches)
            judged = _samples_of(batches)[-round(_JUDGED_S * intake.layout.sfreq_hz) :]

        filled = [batch for batch in batches if len(batch.samples)]
        stamps = [batch.times_s for batch in filled if batch.times_s is not None]
        samples = _samples_of(batches)
        trial = Trial(samples=samples, times_s=np.concatenate(stamps) if stamps else None)
        trial.gaps = [gap for batch in filled for gap in batch.gaps]
        trial.eeg_faults = checks.eeg_faults(judged, intake.layout)
        if not trial.eeg_faults:
            trial.electrode_doubts = checks.electrode_doubts(judged, intake.layout)
        if self._rig.trigger_mode != "software":
            words = [edge.word for batch in filled for edge in batch.edges]
            first = intake.first_word if self._rig.trigger_mode == "lines" else lines.IDLE
            trial.trigger_faults = checks.wiring_faults([first, *words], self._rig.triggers.mask)
        if intake.layout.photodiode:
            lit_at = round(intake.clock.sample_at(walked.light_s)) - first_sample
            trial.light_faults = checks.light_faults(samples, intake.layout, lit_at)
        return trial

    def _listen(self, duration_s: float, batches: list[Batch]) -> None:
        """Take `duration_s` more of samples, and all that there are up to now."""
        intake = self.intake
        assert intake is not None
        start_s = time.perf_counter()
        while not intake.clock.running or (
            intake.n_samples < intake.clock.sample_at(start_s + duration_s)
        ):
            batches.append(intake.step(0.02))
            if time.perf_counter() > start_s + duration_s + _DATA_TIMEOUT_S:
                alarms = [alarm for batch in batches for alarm in batch.alarms]
                raise VepscopeError(
                    "The amplifier is connected, but no current samples come from it. Start its "
                    "acquisition, and try again.{alarm}",
                    alarm=" " + alarms[-1] if alarms else "",
                )

    def _wait_for(
        self, kind: type[Awaited], meanwhile: Callable[[], None] | None = None
    ) -> Awaited:
        deadline_s = time.monotonic() + _WINDOW_TIMEOUT_S
        while time.monotonic() < deadline_s:
            messages = self.stimulus.receive(0.0 if meanwhile else 0.1)
            if messages and isinstance(last := messages[-1], Exit):
                raise VepscopeError(
                    last.error or Message("Stopped by Escape, before any recording.")
                )
            if messages and isinstance(messages[-1], kind):
                return messages[-1]
            if meanwhile:
                meanwhile()
        raise VepscopeError("The stimulus window does not answer. Check the graphics driver.")


def _samples_of(batches: list[Batch]) -> Floats:
    return np.vstack([batch.samples for batch in batches if len(batch.samples)])
