"""Measure the delay from trigger to light with a photodiode."""

import tempfile
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.files import pick_channel
from acquisition.messages import Message
from acquisition.recording import Recording
from acquisition.types import Floats, Mark
from realtime import light
from stimulus.protocol import Condition, Protocol
from vepscope.analysis.channels import sampling_rate_hz
from vepscope.analysis.file_events import file_marks, trigger_columns
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import open_input
from vepscope.errors import VepscopeError
from vepscope.recording.commissioning.card import gamma_from
from vepscope.recording.conductor import Commands, OnUpdate
from vepscope.recording.live import Request, record
from vepscope.storage import folder
from vepscope.storage.rig import Rig, TriggerPath

_MIN_EDGES = 10
_MIN_FOUND_SHARE = 0.8
_MAX_GOOD_JITTER_MS = 4.0
_MAX_JITTER_MS = 20.0
_SETTING = ("screen_index", "size_px", "fullscreen", "monitor", "amplifier")


@dataclass(frozen=True, kw_only=True)
class Delay:
    """`delay_ms` is the median from trigger to half height, and `jitter_ms` its SD."""

    delay_ms: float
    jitter_ms: float
    n_edges: int
    n_triggers: int
    channel: str
    triggers: TriggerPath | None
    refresh_hz: float | None
    warnings: tuple[str, ...]
    setting: dict[str, Any] = field(default_factory=dict)  # What else it was measured with.

    def table(self, day: date) -> dict[str, Any]:
        """The keys for the rig file's `[calibration]`."""
        return {
            "display_delay_ms": round(self.delay_ms, 2),
            "jitter_ms": round(self.jitter_ms, 2),
            "triggers": self.triggers,
            "refresh_hz": self.refresh_hz,
            "date": day.isoformat(),
        } | {key: self.setting.get(key) for key in _SETTING}


def reading_tables(
    amplifier_delay_ms: float | None, black: float | None, grey: float | None, white: float | None
) -> dict[str, dict[str, Any]]:
    """The rig file's keys for the figures that the user has typed in. Luminances are in cd/m²."""
    tables: dict[str, dict[str, Any]] = {}
    if amplifier_delay_ms is not None:
        tables["calibration"] = {"amplifier_delay_ms": amplifier_delay_ms}
    if black is not None and white is not None:
        gamma = {} if grey is None else {"gamma": round(gamma_from(black, grey, white), 2)}
        tables["screen"] = {"black_cd_m2": black, "white_cd_m2": white, **gamma}
    elif (black, grey, white) != (None, None, None):
        raise VepscopeError("Give both --black-cd-m2 and --white-cd-m2.")
    return tables


def calibration_protocol(duration_s: float = 30.0) -> Protocol:
    """A small reversing board: the patch turns white and black in turn."""
    return Protocol(
        name="calibration",
        kind="reversal",
        rate_hz=2.0,
        contrast=0.5,
        field_deg=4.0,
        conditions=(Condition(name="calibration", check_deg=1.0),),
        eyes=("right",),
        runs=1,
        run_s=duration_s,
        lead_s=0.5,
        rest_s=0.5,
    )


def measure_live(
    rig: Rig,
    channel: str | None,
    duration_s: float,
    on_update: OnUpdate,
    commands: Commands = tuple,
) -> Delay:
    if not rig.amplifier.is_live:
        raise VepscopeError(
            "Another program records on this rig. Record a short session with the photodiode in "
            "place, import its file, and run `vepscope calibrate SESSION --rig FILE`."
        )
    channel = channel or rig.signals.photodiode
    if not channel:
        raise VepscopeError("Name the photodiode's channel with --photodiode.")
    if duration_s < _MIN_EDGES:
        raise VepscopeError("--seconds must be {min_edges} or more.", min_edges=_MIN_EDGES)
    names = rig.signals.eeg
    for montage in rig.montages[:1]:
        names = montage.inputs or montage.eeg or names
    eeg = tuple(name for name in names if name != channel)
    signals = rig.signals.model_copy(update={"photodiode": channel, "eeg": eeg})
    with tempfile.TemporaryDirectory(prefix="vepscope-") as scratch:
        request = Request(
            Path(scratch, "calibration"),
            rig.model_copy(update={"signals": signals, "montages": ()}),
            calibration_protocol(duration_s),
            "calibration",
            panel=False,
            auto_start=True,
            has_patient=False,
        )
        if failure := record(request, on_update, commands=commands).failure:
            raise VepscopeError(failure)
        return measure_file(request.folder, Options())


def measure_file(path: Path, options: Options) -> Delay:
    recording = open_input(path)
    warnings = list(recording.warnings)
    sfreq_hz = sampling_rate_hz(recording, options.rate_hz, warnings)
    channel = options.photodiode
    triggers: TriggerPath | None = None
    refresh_hz, setting = None, {}
    if recording.path.is_dir():
        info = folder.read_info(recording.path)
        marks = recording.marks
        channel = channel or folder.recorded_layout(recording.path, info).photodiode
        triggers, refresh_hz = info.rig.trigger_path, round(info.refresh_hz, 2)
        screen = info.rig.screen
        size_px = [screen.width_px, screen.height_px]
        used = screen.index, size_px, screen.fullscreen, info.monitor, info.rig.amplifier.kind
        setting = dict(zip(_SETTING, used, strict=True))
    else:
        marks = file_marks(recording, sfreq_hz, options, None, warnings)
        if path.suffix.lower() == ".xdf" and not options.trigger:
            triggers = "software"
    onsets = _clean_onsets(marks, options.event, sfreq_hz, recording.n_samples)
    lags = _lags(recording, onsets, sfreq_hz)

    if channel:
        column = pick_channel(recording.channels, channel, "--photodiode")
    else:
        column = _evident_light(recording, lags, trigger_columns(recording, options))
    name = recording.channels[column].name
    if not channel:
        warnings.append(
            Message(
                "Channel {name} is taken as the light. Name another with --photodiode.", name=name
            )
        )
    found_ms = lags[np.isfinite(lags[:, column]), column] * 1000 / sfreq_hz
    if len(found_ms) < max(_MIN_EDGES, _MIN_FOUND_SHARE * len(onsets)):
        raise VepscopeError(
            "Channel {name} shows a clear change of light after {count} of {count2} triggers, "
            "which is too few. Check --photodiode, fix the sensor over the patch, and set the "
            "screen to full brightness so that it does not pulse.",
            name=name,
            count=len(found_ms),
            count2=len(onsets),
        )
    jitter_ms = float(np.std(found_ms, ddof=1))
    if jitter_ms > _MAX_JITTER_MS:
        raise VepscopeError(
            "The steps on channel {name} scatter by {jitter_ms:.0f} ms, so they give no delay to "
            "correct by. Check --photodiode and --trigger.",
            name=name,
            jitter_ms=jitter_ms,
        )
    if jitter_ms > _MAX_GOOD_JITTER_MS:
        warnings.append(
            Message(
                "This much jitter blurs the peaks. Turn off the desktop's compositor and the "
                "screen's picture processing, or record the photodiode in every session."
            )
        )
    return Delay(
        delay_ms=float(np.median(found_ms)),
        jitter_ms=jitter_ms,
        n_edges=len(found_ms),
        n_triggers=len(onsets),
        channel=name,
        triggers=triggers,
        refresh_hz=refresh_hz,
        warnings=tuple(warnings),
        setting=setting,
    )


def _clean_onsets(
    marks: tuple[Mark, ...], event: str | None, sfreq_hz: float, n_samples: int
) -> list[int]:
    before, after = light.light_window(sfreq_hz)
    bad = [mark for mark in marks if mark.kind == "bad"]
    return [
        mark.sample
        for mark in marks
        if mark.kind == "stimulus"
        and event in (None, mark.label)
        and before <= mark.sample <= n_samples - after
        and not any(b.sample < mark.sample + after and b.stop > mark.sample - before for b in bad)
    ]


def _lags(recording: Recording, onsets: list[int], sfreq_hz: float) -> Floats:
    """(n_onsets, n_channels) samples from trigger to step; NaN where there is no clear step."""
    before, after = light.light_window(sfreq_hz)
    windows = (recording.read(onset - before, onset + after) for onset in onsets)
    lags = [[light.light_onset(signal, sfreq_hz) for signal in window.T] for window in windows]
    return np.array(lags, dtype=float).reshape(len(onsets), len(recording.channels))


def _evident_light(recording: Recording, lags: Floats, excluded: list[int]) -> int:
    """The channel that steps most regularly after the triggers, and is no trigger itself."""
    spreads = {}
    for column, channel in enumerate(recording.channels):
        found = lags[np.isfinite(lags[:, column]), column]
        if column in excluded or channel.kind == "trigger":
            continue
        if len(found) >= max(_MIN_EDGES, _MIN_FOUND_SHARE * len(lags)) and np.median(found) > 0:
            spreads[column] = float(np.std(found))
    if not spreads:
        raise VepscopeError(
            "No channel of {path} steps clearly after its {count} triggers. Name the photodiode's "
            "channel with --photodiode, and check --trigger or --event.",
            path=recording.path,
            count=len(lags),
        )
    return min(spreads, key=spreads.__getitem__)
