"""The application's set-up does each job in a process of its own, which any message ends.

So a driver that crashes or hangs costs no window, and each job finds LSL and the screens afresh.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from realtime.engine import Engine
from realtime.settings import Settings
from realtime.signal_quality import WINDOW_S, ElectrodeQuality
from stimulus.player import Command
from stimulus.screen import Screen
from vepscope.language import Language, set_language
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording.checks import eeg_uv, electrode_qualities
from vepscope.recording.commissioning import calibration, card, doctor
from vepscope.recording.intake import Intake
from vepscope.recording.sources import make_source
from vepscope.storage.rig import CameraSettings, Rig
from vepscope.storage.settings_files import load_protocol

IsOver = Callable[[], bool]
_REDRAW_S, _DELAY_S = 0.2, 15.0


class Traces(NamedTuple):
    """`channels` are all that the amplifier has."""

    snapshot: Snapshot
    qualities: dict[str, ElectrodeQuality]
    channels: tuple[str, ...]
    alarms: list[str]


def main(inbox: Connection, outbox: Connection, language: Language, job: str, *args: Any) -> None:
    set_language(language)
    for news in globals()[f"_{job}"](inbox.poll, *args):
        outbox.send(news)


def _survey(is_over: IsOver) -> Iterator[object]:
    from vepscope.recording.commissioning.survey import survey

    yield survey()


def _card(is_over: IsOver, screen: Screen) -> Iterator[object]:
    card.show_card(screen, is_over)
    yield from ()


def _traces(is_over: IsOver, rig: Rig) -> Iterator[object]:
    source = make_source(rig, None, Patient(), "reversal", 0)
    assert source is not None
    with closing(Intake(source, rig)) as intake:
        layout, alarms = intake.layout, []
        engine = Engine(Settings(layout.sfreq_hz, layout.eeg, {}))
        recent, shown = np.empty((0, len(layout.channels))), 0
        while not is_over():
            batch = intake.step(0.05)
            alarms += batch.alarms
            if len(batch.samples):
                recent = np.vstack([recent, batch.samples])[-round(WINDOW_S * layout.sfreq_hz) :]
                by_name = eeg_uv(batch.samples, layout)
                engine.push(np.column_stack([by_name[name] for name in layout.eeg]))
            if len(recent) and (
                batch.alarms or engine.n_samples > shown + _REDRAW_S * layout.sfreq_hz
            ):
                shown, step = engine.n_samples, max(1, int(layout.sfreq_hz // 200))
                uv = engine.recent_eeg()
                times_s = np.arange(-uv.shape[1], 0) / layout.sfreq_hz
                snapshot = Snapshot((), layout.eeg, times_s[::step], uv[:, ::step], np.empty(0))
                names = tuple(channel.name for channel in layout.channels)
                yield Traces(snapshot, electrode_qualities(recent, layout), names, alarms[-1:])


def _flash(is_over: IsOver, port: str, board: Any) -> Iterator[object]:
    from firmware.flash import flash

    flash(port, board)
    yield True


def _examine(is_over: IsOver, rig: Rig, sessions: Path) -> Iterator[object]:
    yield from doctor.examine(rig, load_protocol("reversal"), sessions)


def _camera(is_over: IsOver, settings: CameraSettings) -> Iterator[object]:
    from blink.camera import Camera, device_feed

    size = settings.width_px, settings.height_px
    with closing(Camera(partial(device_feed, settings.device or 0, *size, settings.fps))) as camera:
        while not is_over():
            if shot := camera.newest(_REDRAW_S):
                yield shot.grey
            elif fault := camera.fault:
                raise fault


def _delay(is_over: IsOver, rig: Rig, channel: str) -> Iterator[object]:
    yield calibration.measure_live(
        rig, channel, _DELAY_S, lambda *_: None, lambda: [Command.STOP] if is_over() else []
    )


def _crosstalk(is_over: IsOver, rig: Rig) -> Iterator[object]:
    yield doctor.find_crosstalk(rig, lambda: [Command.STOP] if is_over() else [])
