"""Step through a session frame by frame, obeying the operator and the stop rule."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Literal

from stimulus.pictures import PictureKey
from stimulus.protocol import Eye, Protocol
from stimulus.schedule import Block, Schedule, block_schedule, plan_blocks


class Command(StrEnum):
    """What the processes of a session tell each other. Each equals its string."""

    START = "start"
    PAUSE = "pause"
    STOP = "stop"
    NEXT = "next"  # End the block now.
    REPEAT = "repeat"  # End it, discard it, and show it again.
    AGAIN = "again"  # Keep it, and show it once more when it is over.
    ENOUGH = "enough"  # End it now, and skip this eye's other runs.
    # From the operator's window: it has opened, or has switched the stop rule.
    READY = "ready"
    RULE_ON = "rule-on"
    RULE_OFF = "rule-off"
    # To the camera.
    PHOTO = "photo"
    ALIGN = "align"
    NEW_EYE = "new eye"
    TARGET = "target"
    NO_TARGET = "no target"


Phase = Literal["waiting", "rest", "prompt", "stimulus", "paused", "stopped", "finished"]

# A rest is announced from this long after it starts until this long before it ends.
_REST_TEXT_S = (0.5, 2.0)
_PROMPTS = {
    "right": "Cover the left eye.\nLook at the red dot with the right eye.",
    "left": "Cover the right eye.\nLook at the red dot with the left eye.",
    "both": "Look at the red dot with both eyes, wherever it appears.",
}
_REST_TEXT, _PAUSED_TEXT = "Rest. You may blink.", "Paused"
TEXTS = (*_PROMPTS.values(), _REST_TEXT, _PAUSED_TEXT)


@dataclass(frozen=True)
class Frame:
    """What one flip shows.

    Attributes
    ----------
    block : the block being shown, or else the one that this rest or prompt belongs to.
    changes : how often the picture has changed in this block.
    is_stimulus : this frame is time zero of a sweep, or a step of a sequence.
    completes_block : this is the block's last frame.
    discards_block : what was last shown of this block is not to be used.
    moment : of a stimulus that changes with time, its number in the cycle and the frames since.
    """

    phase: Phase
    block: Block
    time_left_s: float
    changes: int = 0
    is_stimulus: bool = False
    completes_block: bool = False
    text: str = ""
    discards_block: bool = False
    moment: tuple[int, int] | tuple[()] = ()

    @property
    def picture(self) -> PictureKey:
        if self.phase != "stimulus":
            return None
        return self.block.condition, self.changes % 2 == 1, *self.moment  # type: ignore[return-value]


class Player:
    """An iterable of frames, with no clock and no window.

    It waits for `start` before the first block and at each change of eye, unless `auto_start`.
    The last frame is always blank.
    """

    def __init__(
        self,
        protocol: Protocol,
        schedule: Schedule,
        *,
        auto_start: bool = False,
        first_block: int = 1,
    ) -> None:
        self._protocol = protocol
        self._schedule = schedule
        self._auto_start = auto_start
        self._blocks = plan_blocks(protocol)[first_block - 1 :]
        self._running = auto_start
        self._stopped = False
        self._last_shown: int | None = None  # An index into the blocks.
        self._asked: set[Command] = set()  # Of the block last shown.
        self._prompted: Eye | None = None
        self._frames_left = 0

    def command(self, command: Command, block: int | None = None) -> None:
        """A command for a given `block` is ignored once another has begun."""
        if command in ("start", "pause", "stop"):
            self._running = command == "start"
            self._stopped |= command == "stop"
        elif (shown := self._last_shown) is not None and block in (
            None,
            self._blocks[shown].number,
        ):
            self._asked |= {Command.NEXT, command} if command == Command.ENOUGH else {command}

    def __iter__(self) -> Iterator[Frame]:
        index = 0
        while index < len(self._blocks):
            self._frames_left = sum(map(self._length, range(index, len(self._blocks))))
            for frame in self._play(index):
                if self._stopped:
                    yield self._frame("stopped", frame.block)
                    return
                yield frame
                if "repeat" in self._asked:
                    break
            if self._last_shown is None or not self._asked & {"repeat", "again"}:
                index += 1
                if self._last_shown is not None and "enough" in self._asked:
                    eye = self._blocks[self._last_shown].eye
                    while index < len(self._blocks) and self._blocks[index].eye == eye:
                        index += 1
                continue
            index = self._last_shown
            if "repeat" in self._asked:
                yield replace(self._frame("rest", self._blocks[index]), discards_block=True)
            self._asked.clear()
        yield self._frame("finished", self._blocks[-1])

    def _length(self, index: int) -> int:
        schedule = block_schedule(self._protocol, self._schedule, self._blocks[index])
        return sum(self._rests(index)) + schedule.block_frames

    def _changes_eye(self, index: int) -> bool:
        if index == self._last_shown:
            return False
        return index == 0 or self._blocks[index - 1].eye != self._blocks[index].eye

    def _rests(self, index: int) -> tuple[int, int, int]:
        """Frames of prompt and of grey before a block, and of grey after it."""
        protocol, frames = self._protocol, self._schedule.frames
        new_eye = self._changes_eye(index)
        return (
            frames(protocol.eye_rest_s) if new_eye and index else 0,
            frames(protocol.lead_s) if new_eye or index == self._last_shown else 0,
            # At least one, so that the stimulating line falls between any two blocks.
            max(1, frames(protocol.rest_s)),
        )

    def _play(self, index: int) -> Iterator[Frame]:
        block = self._blocks[index]
        prompt_frames, lead_frames, rest_frames = self._rests(index)
        if self._prompted != block.eye:
            yield from self._prompt(block, prompt_frames, first=self._last_shown is None)
        yield from self._rest(block, lead_frames)
        self._last_shown = index
        self._asked.clear()
        yield from self._stimulate(block)
        yield from self._rest(block, rest_frames, _REST_TEXT)

    def _prompt(self, block: Block, n_frames: int, *, first: bool) -> Iterator[Frame]:
        self._prompted = block.eye
        text = _PROMPTS[block.eye]
        self._running &= self._auto_start or first
        for remaining in range(n_frames, 0, -1):
            if self._running and not self._auto_start:  # The operator cut the rest short.
                self._frames_left -= remaining
                break
            self._frames_left -= 1
            yield replace(self._frame("prompt", block), text=text)
        while not self._running:
            yield replace(self._frame("waiting", block), text=text)

    def _rest(self, block: Block, n_frames: int, text: str = "") -> Iterator[Frame]:
        start, margin = map(self._schedule.frames, _REST_TEXT_S)
        for position in range(n_frames):
            yield from self._while_paused(block)
            self._frames_left -= 1
            shown = text if start <= position < n_frames - margin else ""
            yield replace(self._frame("rest", block), text=shown)

    def _stimulate(self, block: Block) -> Iterator[Frame]:
        schedule = block_schedule(self._protocol, self._schedule, block)
        starts = [schedule.stimulus_frame(index) for index in range(schedule.n_stimuli)]
        n_shown = position = settling = 0
        while position < schedule.block_frames:
            if not self._running:
                yield from self._while_paused(block)
                # Go on from the next stimulus, once the picture before it has settled again.
                over = n_shown == schedule.n_stimuli
                resume_at = schedule.block_frames - 1 if over else starts[n_shown]
                self._frames_left -= resume_at - position
                position, settling = resume_at, schedule.settle_frames
            if settling:
                settling -= 1
                frame = self._frame("stimulus", block)
                moment = self._moment(schedule, n_shown, position - 1)
                yield replace(frame, changes=schedule.changes_by(position - 1), moment=moment)
                continue
            if "next" in self._asked and 0 < n_shown < schedule.n_stimuli:
                self._frames_left -= schedule.block_frames
                schedule = schedule.ending_after(n_shown)
                self._frames_left += schedule.block_frames
                position = min(position, schedule.block_frames - 1)
            starts_now = n_shown < schedule.n_stimuli and position == starts[n_shown]
            n_shown += starts_now
            self._frames_left -= 1
            yield Frame(
                "stimulus",
                block,
                self._frames_left / schedule.refresh_hz,
                schedule.changes_by(position),
                is_stimulus=starts_now and (not self._protocol.stimulus.cued or n_shown == 1),
                completes_block=position == schedule.block_frames - 1,
                moment=self._moment(schedule, n_shown, position),
            )
            position += 1

    def _moment(
        self, schedule: Schedule, n_shown: int, position: int
    ) -> tuple[int, int] | tuple[()]:
        """Before its first stimulus, a block shows how the last of the cycle ends."""
        if not (cycle := self._protocol.stimulus.cycle):
            return ()
        n_on = schedule.on_frames or 0
        since = position - schedule.stimulus_frame(n_shown - 1) if n_shown else n_on
        return (n_shown - 1) % cycle, min(since, n_on)

    def _while_paused(self, block: Block) -> Iterator[Frame]:
        while not self._running:
            yield replace(self._frame("paused", block), text=_PAUSED_TEXT)

    def _frame(self, phase: Phase, block: Block) -> Frame:
        return Frame(phase, block, self._frames_left / self._schedule.refresh_hz)
