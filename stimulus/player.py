"""Step through a session frame by frame, obeying Start, Pause and Stop."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from stimulus.pictures import PictureKey
from stimulus.protocol import Protocol
from stimulus.schedule import Block, Schedule, plan_blocks

Command = Literal["start", "pause", "stop"]
Phase = Literal["waiting", "rest", "prompt", "stimulus", "paused", "stopped", "finished"]


@dataclass(frozen=True)
class Frame:
    """What one flip shows.

    Attributes
    ----------
    block : the block being shown, or else the one that this rest or prompt belongs to.
    changes : how often the picture has changed in this block.
    is_stimulus : this frame is time zero of a sweep.
    completes_block : this is the block's last frame.
    """

    phase: Phase
    block: Block
    time_left_s: float
    changes: int = 0
    is_stimulus: bool = False
    completes_block: bool = False
    text: str = ""

    @property
    def picture(self) -> PictureKey:
        if self.phase != "stimulus":
            return None
        return self.block.condition, self.changes % 2 == 1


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
        self._frames_left = sum(
            sum(self._rests(index)) + schedule.block_frames for index in range(len(self._blocks))
        )

    def command(self, command: Command) -> None:
        self._running = command == "start"
        self._stopped |= command == "stop"

    def __iter__(self) -> Iterator[Frame]:
        for index, block in enumerate(self._blocks):
            for frame in self._play(index, block):
                if self._stopped:
                    yield self._frame("stopped", block)
                    return
                yield frame
        yield self._frame("finished", self._blocks[-1])

    def _changes_eye(self, index: int) -> bool:
        return index == 0 or self._blocks[index - 1].eye != self._blocks[index].eye

    def _rests(self, index: int) -> tuple[int, int, int]:
        """Frames of prompt and of grey before a block, and of grey after it."""
        protocol, frames = self._protocol, self._schedule.frames
        new_eye = self._changes_eye(index)
        return (
            frames(protocol.eye_rest_s) if new_eye and index else 0,
            frames(protocol.lead_s) if new_eye else 0,
            # At least one, so that the stimulating line falls between any two blocks.
            max(1, frames(protocol.rest_s)),
        )

    def _play(self, index: int, block: Block) -> Iterator[Frame]:
        prompt_frames, lead_frames, rest_frames = self._rests(index)
        if self._changes_eye(index):
            covered = "left" if block.eye == "right" else "right"
            text = f"Cover the {covered} eye.\nLook at the red dot with the {block.eye} eye."
            self._running &= self._auto_start or index == 0
            for remaining in range(prompt_frames, 0, -1):
                if self._running and not self._auto_start:  # The operator cut the rest short.
                    self._frames_left -= remaining
                    break
                self._frames_left -= 1
                yield replace(self._frame("prompt", block), text=text)
            while not self._running:
                yield replace(self._frame("waiting", block), text=text)
        yield from self._rest(block, lead_frames)
        yield from self._stimulate(block)
        yield from self._rest(block, rest_frames)

    def _rest(self, block: Block, n_frames: int) -> Iterator[Frame]:
        for _ in range(n_frames):
            yield from self._while_paused(block)
            self._frames_left -= 1
            yield self._frame("rest", block)

    def _stimulate(self, block: Block) -> Iterator[Frame]:
        schedule = self._schedule
        starts = {schedule.stimulus_frame(index) for index in range(schedule.n_stimuli)}
        position = 0
        settling = 0
        while position < schedule.block_frames:
            if not self._running:
                yield from self._while_paused(block)
                # Go on from the next stimulus, once the picture before it has settled again.
                resume_at = min(
                    (start for start in starts if start >= position),
                    default=schedule.block_frames - 1,
                )
                self._frames_left -= resume_at - position
                position, settling = resume_at, schedule.settle_frames
            if settling:
                settling -= 1
                frame = self._frame("stimulus", block)
                yield replace(frame, changes=schedule.changes_by(position - 1))
                continue
            self._frames_left -= 1
            yield replace(
                self._frame("stimulus", block),
                changes=schedule.changes_by(position),
                is_stimulus=position in starts,
                completes_block=position == schedule.block_frames - 1,
            )
            position += 1

    def _while_paused(self, block: Block) -> Iterator[Frame]:
        while not self._running:
            yield replace(self._frame("paused", block), text="Paused")

    def _frame(self, phase: Phase, block: Block) -> Frame:
        return Frame(phase, block, self._frames_left / self._schedule.refresh_hz)
