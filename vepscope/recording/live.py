"""Record a session, from the checks before it to its results."""

import secrets
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from acquisition import brainvision
from acquisition.messages import Message, joined
from realtime.estimators import estimator_named
from realtime.settings import DEFAULT_METHOD
from stimulus.frame_timing import refresh_differs
from stimulus.protocol import Protocol
from stimulus.schedule import make_schedule, plan_blocks
from vepscope.analysis.api import analyze
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import check_analysable, prepare
from vepscope.errors import VepscopeError
from vepscope.language import Language
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.defaults.wording.text import describe_timing
from vepscope.paradigms.interface.findings import Analysis
from vepscope.recording.bench import Bench, Trial
from vepscope.recording.conductor import Commands, Conductor, OnUpdate
from vepscope.recording.display import console_never_blocking
from vepscope.recording.messages import Begin, Keep
from vepscope.recording.recorder import Recorder
from vepscope.recording.results import save_results
from vepscope.recording.workers import Helper, Worker
from vepscope.recording.writer import SessionWriter
from vepscope.storage import flips, folder
from vepscope.storage.folder import SessionInfo
from vepscope.storage.placement import place, place_as_before
from vepscope.storage.results import keep_signed
from vepscope.storage.rig import Rig


@dataclass(frozen=True)
class Request:
    """
    Attributes
    ----------
    auto_start : do not wait for Start, at first or at a change of eye.
    resume : `folder` holds this session's earlier part.
    has_patient : with False the EEG is neither checked nor analysed, as when calibrating.
    watched : a window other than the panel shows the session, and wants the scrolling EEG.
    language : of the patient's screen and the report.
    on_created : is given a new session's folder, as soon as it exists.
    save_video : keep what the camera sees, which shows the patient's face.
    virtual_patient : who sits at a virtual rig.
    """

    folder: Path
    rig: Rig
    protocol: Protocol
    patient: str
    seed: int = field(default_factory=lambda: secrets.randbits(32))
    method: str | None = None
    panel: bool = True
    auto_start: bool = False
    resume: bool = False
    has_patient: bool = True
    virtual_patient: Patient = field(default_factory=Patient)
    watched: bool = False
    language: Language = "en"
    on_created: Callable[[Path], None] | None = None
    save_video: bool = False


@dataclass(frozen=True)
class Outcome:
    """`failure` says why the session ended early. What was recorded until then is kept."""

    analysis: Analysis | None
    failure: str | None


def resume_request(session: Path, rig: Rig | None = None) -> Request:
    """Go on with a session. A `rig` may differ from the stored one in how it connects, only."""
    info = folder.read_info(session)
    old = info.rig
    rig = rig and place_as_before(rig, info.protocol, old)
    if rig and old.montage and (rig.montage and rig.montage.name) != old.montage.name:
        raise VepscopeError(
            "This rig lacks the session's montage. Leave out --rig, or record a new session."
        )
    if rig and (rig.screen, rig.calibration, rig.trigger_mode) != (
        old.screen,
        old.calibration,
        old.trigger_mode,
    ):
        raise VepscopeError(
            "This rig's screen, calibration or kind of trigger differs from the session's, so "
            "their sweeps cannot be averaged. Leave out --rig, or record a new session."
        )
    if not old.amplifier.is_live and info.layout:
        raise VepscopeError(
            "{session} has had its EEG imported. Record a new session.", session=session
        )
    return Request(
        session,
        rig or old,
        info.protocol,
        info.patient,
        info.seed,
        resume=True,
        virtual_patient=folder.read_virtual_patient(session),
    )


def record(
    request: Request,
    on_update: OnUpdate = lambda status, snapshot: None,
    on_done: Callable[[Outcome], bool] = lambda outcome: False,
    commands: Commands = tuple,
) -> Outcome:
    """Raises if the rig fails its checks, and then leaves nothing on disk.

    `on_done` is called while the panel still shows the result. If it returns True, the panel
    stays until the operator closes it. `commands` is asked for orders from another window, in the
    panel's words.
    """
    folder.check_patient_code(request.patient)
    estimator_named(request.method or DEFAULT_METHOD)
    if request.save_video and not request.rig.camera:
        raise VepscopeError("There is no video to save. Add [camera] to the rig file.")
    if not request.resume:
        request = replace(request, rig=place(request.rig, request.protocol))
    options = Options(method=request.method)
    with ExitStack() as stack:
        if request.resume:
            stack.enter_context(folder.locked(request.folder))
        earlier, take, first_block, first_sample = _starting_point(request)
        analysed = request.has_patient and request.rig.amplifier.is_live

        bench = Bench(request.rig, request.protocol, request.virtual_patient, request.seed + take)
        stack.enter_context(bench)
        engine = panel = None
        if analysed:
            module = "vepscope.recording.engine_process"
            watched = request.panel or request.watched
            engine = Helper(lambda: Worker("analysis", module, options, watched))
            stack.callback(engine.close)
        if request.panel:
            panel = Helper(lambda: Worker("panel", "vepscope.gui.panel.process"))
            stack.callback(panel.close)
        if camera := _start_camera(bench, request):
            stack.callback(camera.close)
        info, trial = _check_rig(bench, request, earlier, first_sample)
        if not earlier:
            folder.create(
                request.folder, info, trial.samples if trial else None, request.virtual_patient
            )
            stack.enter_context(folder.locked(request.folder))
            if request.on_created:
                request.on_created(request.folder)
        writer = _open_writer(request, info, trial, take if camera else None)

        schedule = make_schedule(info.protocol, info.refresh_hz)
        tag = flips.take_tag(info.seed, take)
        bench.stimulus.send(
            Begin(schedule, first_block, take, tag, request.auto_start, request.language)
        )
        if engine:
            engine.greet(request.folder)
        if camera:
            camera.greet(Keep(request.folder, request.save_video))
        simulated = "  ·  simulated" if request.rig.amplifier.is_simulated else ""
        rate = f"  ·  {info.rate_hz:.2f}/s" * (not info.protocol.stimulus.cued)
        recorder = Recorder(writer, bench.intake, request.rig, info.protocol)
        conductor = Conductor(
            info,
            recorder,
            bench.stimulus,
            engine,
            panel,
            title=f"{info.patient}  ·  {info.protocol.name}{rate}{simulated}",
            timing=describe_timing(prepare(request.folder, options).timing) if analysed else "",
            unattended=request.auto_start,
            on_update=on_update,
            commands=commands,
            camera=camera,
        )
        if trial and request.has_patient and not request.watched:  # That window has a table.
            for doubt in trial.electrode_doubts:
                recorder.inbox.put(doubt)
        with _stopping_on_signals(conductor.stop), console_never_blocking():
            conductor.run()
            outcome = _conclude(request, conductor, options if analysed else None)
        if on_done(outcome) and panel:
            panel.worker.wait_until_ended()
        return outcome


def _starting_point(request: Request) -> tuple[SessionInfo | None, int, int, int]:
    """The earlier part's description, and this take's number, first block and first sample."""
    if not request.resume:
        folder.check_destination(request.folder)
        return None, 1, 1, 0
    info = folder.read_info(request.folder)
    take, n_done = flips.progress(request.folder / folder.FRAMES)
    if n_done >= len(plan_blocks(info.protocol)):
        raise VepscopeError("{folder} is complete. Record a new session.", folder=request.folder)
    reader = brainvision.Reader(request.folder, len(info.layout.channels)) if info.layout else None
    return info, take + 1, n_done + 1, reader.n_samples() if reader else 0


def _start_camera(bench: Bench, request: Request) -> Helper | None:
    settings = request.rig.camera
    if settings is None or not request.has_patient:
        return None
    if request.protocol.stimulus.cued:  # The gaze is meant to go from target to target.
        settings = settings.model_copy(update={"fixation_deg": 0.0})
    return Helper(partial(bench.start_camera, settings))


def _check_rig(
    bench: Bench, request: Request, earlier: SessionInfo | None, first_sample: int
) -> tuple[SessionInfo, Trial | None]:
    refresh_hz = bench.open_screen()
    bench.open_amplifier(first_sample)
    layout = bench.intake.layout if bench.intake else None
    info = SessionInfo.new(
        request.patient, request.seed, request.protocol, request.rig, refresh_hz, layout
    ).model_copy(update={"monitor": bench.monitor})
    if earlier and (layout != earlier.layout or refresh_differs(refresh_hz, earlier.refresh_hz)):
        raise VepscopeError(
            "The amplifier's channels or rate, or the screen's refresh rate, have changed since "
            "this session began. Restore them, or record a new session."
        )
    if layout is None:
        return earlier or info, None
    check_analysable(request.protocol, layout.sfreq_hz, info.rate_hz)
    trial = bench.try_out()
    faults = trial.eeg_faults * request.has_patient + trial.trigger_faults + trial.light_faults
    if faults:
        raise VepscopeError(joined("\n", faults))
    return earlier or info, trial


def _open_writer(
    request: Request, info: SessionInfo, trial: Trial | None, eye_take: int | None = None
) -> SessionWriter:
    writer = SessionWriter(request.folder, info.layout, eye_take)
    if trial and request.resume:
        keep_signed(request.folder)
        (request.folder / folder.RESULTS).unlink(missing_ok=True)  # It is out of date from here.
        writer.add_samples(trial.samples, trial.times_s)
    elif trial:
        writer.add_stamps(trial.times_s, 0)
    if trial:
        writer.add_marks(trial.gaps)
    return writer


def _conclude(request: Request, conductor: Conductor, options: Options | None) -> Outcome:
    if options is None:
        return Outcome(None, conductor.failure)
    analysis = conductor.analysis or analyze(request.folder, options)
    try:
        save_results(request.folder, analysis, request.language)
    except OSError as error:
        failure = Message("The results could not be written ({cause}).", cause=error.strerror)
        return Outcome(analysis, conductor.failure or failure)
    except Exception as error:  # The recording and the analysis are sound, and must be handed on.
        traceback.print_exc()
        failure = Message(
            "The report could not be made ({name}: {cause}).",
            name=type(error).__name__,
            cause=error,
        )
        return Outcome(analysis, conductor.failure or failure)
    return Outcome(analysis, conductor.failure)


@contextmanager
def _stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    names = ("SIGINT", "SIGTERM", "SIGBREAK")  # The last is Ctrl+Break, on Windows.
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = [signal.signal(number, lambda *_: stop()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
