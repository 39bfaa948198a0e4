"""Files of epochs or averages: recognise them, and keep the analysis within what they hold."""

from dataclasses import replace

from acquisition.errors import AcquisitionError
from acquisition.files.epochs import LONGEST_AVERAGE_S, spaced_out
from acquisition.files.events import count_events
from acquisition.messages import Message
from acquisition.recording import Epochs, Recording
from acquisition.types import Mark
from realtime.estimators import is_estimator
from realtime.reading.lone_average import smoothed_below_hz
from realtime.settings import Settings
from vepscope.analysis.channels import sampling_rate_hz
from vepscope.analysis.options import Options
from vepscope.analysis.sweeps import SWEEPS_NEEDED
from vepscope.errors import VepscopeError
from vepscope.paradigms import response_of

_AVERAGE = "average"
_LEAST_ROOM_MS = 130.0  # After the earliest time at which a main peak is sought.


def recognised(recording: Recording, options: Options, warnings: list[str]) -> Recording:
    """A very short table with no events becomes an average, and epochs are set apart."""
    sfreq_hz = sampling_rate_hz(recording, options.rate_hz, [])
    has_events = options.events is not None or options.trigger
    if recording.epochs is None:
        if (
            has_events
            or recording.n_samples > LONGEST_AVERAGE_S * sfreq_hz
            or count_events(recording)
        ):
            return recording
        return _as_average(recording, sfreq_hz, warnings)
    if has_events or options.overlap or options.video or options.photodiode:
        raise VepscopeError(
            "{path} is already cut into epochs. Leave out --events, --trigger, --photodiode, "
            "--video and --overlap.",
            path=recording.path,
        )
    speed = max(1.0, response_of(options.kind or "").speed)
    return recording if recording.is_averaged else spaced_out(recording, sfreq_hz, speed)


def _as_average(recording: Recording, sfreq_hz: float, warnings: list[str]) -> Recording:
    if recording.marks:
        raise AcquisitionError(
            "{path} is as short as an average, but its times jump. Save each average in a column "
            "or a file of its own.",
            path=recording.path,
        )
    start_s = recording.start_s
    if start_s is None or abs(start_s) > LONGEST_AVERAGE_S:
        start_s = 0.0
        warnings.append(Message("The average is taken to start at the stimulus."))
    epochs = Epochs(recording.n_samples, start_s, (_AVERAGE,), (0,))
    mark = Mark("stimulus", round(-start_s * sfreq_hz), _AVERAGE)
    return replace(recording, epochs=epochs, marks=(mark,))


def within_epochs(
    settings: Settings, recording: Recording, options: Options, warnings: list[str]
) -> Settings:
    epochs = recording.epochs
    assert epochs
    response, step_ms = settings.response, 1000 / settings.sfreq_hz
    if recording.is_averaged:
        if is_estimator(options.method):
            raise VepscopeError(SWEEPS_NEEDED, path=recording.path)
        if options.method or options.band_hz or options.max_sweeps or options.reject_uv:
            warnings.append(
                Message("An average is read as it is, with no estimator, band or rejection.")
            )
        return replace(
            settings, band_hz=(0.0, min(smoothed_below_hz(response), 0.45 * settings.sfreq_hz))
        )
    first_ms = 1000 * epochs.start_s - settings.delay_ms
    last_ms = first_ms + (epochs.n_times - 1) * step_ms
    needed_ms = response.range_ms[0] + _LEAST_ROOM_MS / response.speed
    if settings.period_ms:
        needed_ms = float(settings.times_ms[-1])
    if first_ms > 20 / response.speed or last_ms < needed_ms:
        raise VepscopeError(
            "The epochs run from {first:.0f} to {last:.0f} ms. Cut them from 0 or before, to "
            "{needed:.0f} ms or beyond.",
            first=first_ms,
            last=last_ms,
            needed=needed_ms,
        )
    window_ms = max(settings.window_ms[0], first_ms), min(settings.window_ms[1], last_ms)
    latest_ms = last_ms - response.after_ms
    if latest_ms < (response.difference or response).range_ms[1] and not settings.period_ms:
        warnings.append(
            Message(
                "The epochs are short, so no peak after {ms:.0f} ms can be found.", ms=latest_ms
            )
        )
    # An epoch may have no sample at its stimulus, which is then marked on the nearest one.
    late_ms = 1000 * epochs.start_s + round(-epochs.start_s * settings.sfreq_hz) * step_ms
    return replace(settings, window_ms=window_ms, delay_ms=settings.delay_ms - round(late_ms, 3))
