"""Play a session or recording through the engine and the panel, as if it were live."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace

from acquisition.messages import Message
from stimulus.player import Command, Phase
from vepscope.analysis.runner import Run
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults.wording.text import describe_timing
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.job import Job
from vepscope.recording.conductor import OnUpdate
from vepscope.recording.messages import Status
from vepscope.recording.workers import Exit, Worker

_STEP_S = 0.04


def replay(
    job: Job,
    speed: float,
    *,
    with_panel: bool,
    on_update: OnUpdate,
    on_done: Callable[[Analysis], bool],
) -> None:
    """`on_done` gets the result of the part played. If it returns True, the panel stays open."""
    if not speed > 0:
        raise VepscopeError("--speed must be above 0.")
    run = Run(job)
    sfreq_hz, n_samples = job.settings.sfreq_hz, job.recording.n_samples
    status = Status(
        Message("Replay of {name}", name=job.recording.path.name),
        "stimulus",
        timing=describe_timing(job.timing),
    )
    with ExitStack() as stack:
        panel = Worker("panel", "vepscope.gui.panel.process") if with_panel else None
        if panel:
            stack.enter_context(closing(panel))

        def publish(phase: Phase) -> None:
            left_s = (n_samples - run.engine.n_samples) / sfreq_hz / speed
            update = (replace(status, phase=phase, time_left_s=left_s), run.snapshot())
            if panel:
                for message in update:
                    panel.show(message)
            on_update(*update)

        # The clock starts once the panel is there to be watched.
        phase: Phase = "waiting" if panel else "stimulus"
        position, then_s = 0.0, time.monotonic()
        while position < n_samples and phase != "stopped":
            if panel:
                for message in panel.receive(_STEP_S):
                    phase = _phase_after(message)
            else:
                time.sleep(_STEP_S)
            now_s = time.monotonic()
            if phase == "stimulus":
                position = min(position + (now_s - then_s) * speed * sfreq_hz, n_samples)
                run.advance(int(position))
            then_s = now_s
            publish(phase)

        if phase == "stopped":
            run = _cut_short(run)
        analysis = run.finish()
        publish("stopped" if phase == "stopped" else "finished")
        if on_done(analysis) and panel:
            panel.wait_until_ended()


def _phase_after(message: str | Exit) -> Phase:
    if isinstance(message, Exit):
        if message.error:
            raise VepscopeError(message.error)
        return "stopped"
    phases: dict[str, Phase] = {Command.PAUSE: "paused", Command.STOP: "stopped"}
    return phases.get(message, "stimulus")


def _cut_short(run: Run) -> Run:
    job, stop = run.job, run.engine.n_samples
    return Run(
        replace(
            job,
            recording=replace(job.recording, n_samples=stop),
            marks=tuple(mark for mark in job.marks if mark.sample < stop),
            warnings=(*job.warnings, Message("The replay was stopped; this is the part played.")),
        )
    )
