"""`vepscope.Live`: the engine, for a program that acquires the samples itself."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from acquisition.files.assembly import assemble
from acquisition.limits import MAX_VALUE
from acquisition.types import Floats, Mark
from realtime.buffer import SampleBuffer
from vepscope.analysis import in_memory
from vepscope.analysis.library import with_keywords
from vepscope.analysis.options import Options
from vepscope.analysis.prepare import prepare
from vepscope.analysis.runner import Run, checked
from vepscope.errors import VepscopeError, naming_arguments
from vepscope.paradigms.interface.findings import Analysis
from vepscope.paradigms.interface.job import Job

# The stimulus's rate is judged anew whenever there are this many times as many events.
_GROWTH = 1.5


class Live:
    """Takes samples and events in blocks of any size, and ends with the result of `analyze`.

    It keeps the samples, at 8 bytes each, so that an event may come at any time.

    Parameters
    ----------
    rate_hz, channel_names
        Of the blocks that will be pushed.
    options, keywords
        As for `analyze`. The unit is µV unless `unit` says otherwise.

    Examples
    --------
    >>> live = vepscope.Live(rate_hz=250, channel_names=["Oz", "O1", "O2"])
    >>> live.push(block, events=[1250])
    >>> live.analysis().results
    """

    @naming_arguments
    def __init__(
        self,
        rate_hz: float,
        channel_names: Sequence[str],
        options: Options | None = None,
        **keywords: Any,
    ) -> None:
        options = with_keywords(options, keywords | {"rate_hz": rate_hz})
        if options.trigger or options.protocol or options.video or options.events is not None:
            raise VepscopeError(
                "Give the events to `push`, and leave out `trigger`, `protocol` and `video`."
            )
        self._options = replace(options, unit=options.unit or "uV")
        self._channels = in_memory.channels_named(channel_names)
        self._samples = SampleBuffer(len(self._channels))
        self._marks: dict[Mark, None] = {}
        self._waiting: list[Mark] = []  # Those that the engine has not been given.
        self._codes: set[str] = set()
        self._n_judged = 0
        self._final: Analysis | None = None
        self._run = Run(self._job(is_growing=True))  # A wrong option fails now, not in mid-test.

    @naming_arguments
    def push(self, block: Any, events: Any = ()) -> None:
        """Add (n_channels, n_samples), and any events, which count samples from the first block.

        `events` take the forms that `analyze` takes. They may come before or after their samples.
        """
        if self._final:
            raise VepscopeError("This Live has finished. Make a new one for more samples.")
        marks = in_memory.as_marks(() if events is None else events)
        if np.size(block):
            self._samples.append(in_memory.as_samples(block, len(self._channels), most_axes=2))
        self._waiting += [mark for mark in dict.fromkeys(marks) if mark not in self._marks]
        self._marks.update(dict.fromkeys(marks))

    @naming_arguments
    def analysis(self) -> Analysis:
        """What the samples so far give. The newest sweeps are provisional for a few seconds."""
        if self._final:
            return self._final
        n_samples = self._samples.stop
        due = [mark for mark in self._waiting if 0 <= mark.sample < n_samples]
        self._waiting = [mark for mark in self._waiting if mark.sample >= n_samples]
        self._run.add_marks(due)
        n_events, codes = len(self._marks) - len(self._waiting), {mark.label for mark in due}
        if self._run.has_late_marks or codes - self._codes or n_events > _GROWTH * self._n_judged:
            self._codes, self._n_judged = self._codes | codes, n_events
            self._run = Run(self._job(is_growing=True))
        self._run.advance(n_samples)
        return self._run.so_far()

    @naming_arguments
    def finish(self) -> Analysis:
        """There are no more samples. The result is that of `analyze` on them all."""
        self._final = self._final or checked(Run(self._job(is_growing=False)).finish())
        return self._final

    def _read(self, start: int, stop: int) -> Floats:
        """An empty stream still shows one sample, by which its channels can be looked at."""
        samples = (
            self._samples.view(start, stop).T
            if self._samples.stop
            else np.zeros(len(self._channels))
        )
        return np.where(np.abs(samples) > MAX_VALUE, np.nan, samples).reshape(
            -1, len(self._channels)
        )

    def _job(self, *, is_growing: bool) -> Job:
        n_samples, options = self._samples.stop, self._options
        recording = assemble(
            in_memory.ARRAY, self._channels, options.rate_hz, max(1, n_samples), self._read
        )
        recording = replace(recording, read=self._read)  # It goes on past the last sample so far.
        if not is_growing:
            return prepare(recording, replace(options, events=tuple(self._marks)))
        marks = tuple(mark for mark in self._marks if mark.sample < n_samples)
        try:
            job = prepare(recording, replace(options, events=marks))
        except VepscopeError:
            if options.event is None:
                raise
            job = prepare(recording, replace(options, events=(), event=None))  # It is yet to come.
        return replace(job, is_growing=True)
