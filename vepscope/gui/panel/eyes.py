"""The eyes' averages side by side, for one condition, with their flags beneath."""

from dataclasses import replace

import numpy as np
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QComboBox, QWidget

from realtime.results import Result
from vepscope.drawing.screen.plots import common_range_uv, name_checks
from vepscope.drawing.screen.widgets import button, column, row, scrolled
from vepscope.language import tr
from vepscope.paradigms.defaults.screen.channels import channel_range_uv
from vepscope.paradigms.defaults.screen.view import VepView
from vepscope.paradigms.defaults.screen.words import FLAG_SIGN
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording.messages import Status

_CHANNELS_PX = 180
_SETTLED_SWEEPS = 16
_SHRINK_BELOW = 0.6
# One line is always kept, so that a passing warning does not shake the plots.
_LEAST_FLAGS_PX = 24
_MOST_FLAGS_SHARE = 0.3


def as_plain_mean(result: Result) -> Result:
    """With no band and no candidates, since those are the estimate's. The flags stay."""
    return replace(
        result,
        method=tr("plain mean"),
        waveform_uv=result.mean_uv,
        peaks=result.mean_peaks,
        noise_uv=np.zeros_like(result.mean_uv),
        candidates=(),
    )


class EyesView(QWidget):
    """
    Attributes
    ----------
    views : by eye. None is a file's event.
    conditions, plain_mean : its controls, which the window places among its own.
    """

    def __init__(self) -> None:
        super().__init__()
        self._results: tuple[Result, ...] = ()
        self._condition_on_screen: str | None = None
        self._period_s: float | None = None
        self._rule_on = False
        self._n_recorded = 0
        self._ranges_uv = [20.0, 15.0]
        self._counts: object = None
        self._channels_drawn: dict[str | None, object] = {}
        self.conditions = QComboBox()
        self.conditions.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.conditions.hide()
        self.conditions.currentIndexChanged.connect(self._draw)
        self.plain_mean = button(tr("Plain mean (M)"), self._draw)
        self.plain_mean.setCheckable(True)
        self.views = {eye: VepView(eye) for eye in ("right", "left", None)}
        views = self.views.values()
        self._flags = scrolled(row(*(part for view in views for part in (view.flags, 1))))
        layout = column(row(*(part for view in views for part in (view, 1))), 1, self._flags)
        layout.setSpacing(4)
        self.setLayout(layout)
        self._draw()

    def show_status(self, status: Status) -> None:
        if self._rule_on != bool(status.stop_rule):
            self._rule_on = bool(status.stop_rule)
            self._draw()
        # Follow the stimulus to each new condition, and otherwise leave the choice alone.
        if status.condition and status.condition != self._condition_on_screen:
            self._condition_on_screen = status.condition
            self.conditions.setCurrentIndex(self._offer(status.condition))

    def show_snapshot(self, snapshot: Snapshot | None) -> bool:
        """Whether it brought a new sweep. None is a test that has no such averages."""
        self.plain_mean.setVisible(snapshot is not None)
        self._results = snapshot.results if snapshot else ()
        self._n_recorded = len(snapshot.channels) if snapshot else 0
        if snapshot and len(snapshot.trigger_times_s) > 3:
            self._period_s = float(np.median(np.diff(snapshot.trigger_times_s)))
        flagged = {result.condition for result in self._results if result.flags}
        for condition in dict.fromkeys(result.condition for result in self._results):
            name = f"{FLAG_SIGN} " * (condition in flagged) + name_checks(condition)
            if self.conditions.itemText(index := self._offer(condition)) != name:
                self.conditions.setItemText(index, name)
        self.conditions.setVisible(snapshot is not None and self.conditions.count() > 1)
        self._draw()
        before, self._counts = self._counts, [(r.n_sweeps, r.n_rejected) for r in self._results]
        return self._counts != before

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._fit_flags()

    def _offer(self, condition: str) -> int:
        if self.conditions.findData(condition) < 0:
            self.conditions.addItem(name_checks(condition), condition)
        return self.conditions.findData(condition)

    def _draw(self) -> None:
        chosen = self.conditions.currentData()
        results = {result.eye: result for result in self._results if result.condition == chosen}
        range_uv, cells_uv = self._rescale(list(results.values()))
        parts = [len(result.by_channel) for result in self._results if result.n_sweeps]
        n_channels = max(parts, default=self._n_recorded)
        spans_ms = (r.times_ms[[0, -1]].tolist() for r in results.values() if len(r.times_ms))
        span_ms = next(spans_ms, None)
        flags_changed = False
        for eye, view in self.views.items():
            result = results.get(eye)
            for widget in (view, view.flags):
                widget.setVisible((eye is None) == (None in results))
            stopping = result.stopping if result else None
            view.show_stopping(stopping, self._period_s, in_use=self._rule_on)
            plain = result and self.plain_mean.isChecked() and as_plain_mean(result)
            view.show_result(plain or result, range_uv)
            if span_ms:  # Also for the eye that has no sweep yet.
                view.show_span(*span_ms)
            flags_changed |= view.flags.show_flags(result)
            drawn = n_channels, result and (cells_uv, _cells(result))
            if drawn != self._channels_drawn.get(eye):
                self._channels_drawn[eye] = drawn
                view.channels.make_room(n_channels, _CHANNELS_PX)
                view.channels.show_channels([result] if result else [], cells_uv)
        if flags_changed:
            self._fit_flags()

    def _rescale(self, results: list[Result]) -> tuple[float, float]:
        """Of the large plots and the small. They hold still, since a change redraws both eyes.

        An average or a run that has only just begun is mostly noise, and sets neither.
        """
        settled = [r for r in results if r.n_sweeps >= _SETTLED_SWEEPS or r.response_present]
        waves_uv = [wave_uv for r in settled for wave_uv in (r.waveform_uv, r.mean_uv)]
        waves_uv += [run.mean_uv for r in settled for run in r.by_run if run.response_present]
        if settled:
            wanted_uv = common_range_uv(waves_uv), channel_range_uv(settled)
            self._ranges_uv = [
                now if _SHRINK_BELOW * now <= wanted <= now else wanted
                for now, wanted in zip(self._ranges_uv, wanted_uv, strict=True)
            ]
        return self._ranges_uv[0], self._ranges_uv[1]

    def _fit_flags(self) -> None:
        boxes = [view.flags for view in self.views.values() if not view.isHidden()]
        width_px = self.width() // len(boxes) - 12
        heights_px = (max(b.heightForWidth(width_px), b.minimumSizeHint().height()) for b in boxes)
        wanted_px = max(_LEAST_FLAGS_PX, *heights_px)
        most_px = max(_LEAST_FLAGS_PX, round(_MOST_FLAGS_SHARE * self.height()))
        self._flags.setFixedHeight(min(wanted_px, most_px))


def _cells(result: Result) -> object:
    channels = [(c.channel, c.n_sweeps, c.response_present, c.peaks) for c in result.by_channel]
    return result.condition, result.channel, result.n_rejected, channels
