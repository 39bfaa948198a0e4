"""The stimulus process: it owns the window and the trigger outputs, and does nothing else."""

import gc
import time
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection

from acquisition import lines
from acquisition.source import TriggerOutput
from stimulus.board import make_board, region_states
from stimulus.errors import StimulusError
from stimulus.frame_timing import FrameWatch, measure_refresh_hz
from stimulus.pictures import PATCH_ONLY, PictureKey, render_frames, render_pictures
from stimulus.player import TEXTS, Command, Frame, Player
from stimulus.presenter import Presenter
from stimulus.protocol import Protocol
from stimulus.sequences import States
from vepscope.language import set_language, tr
from vepscope.recording.display import raise_priority
from vepscope.recording.eye_line import EyeLine
from vepscope.recording.messages import Begin, ForBlock, Opened, Shown, Walk, Walked
from vepscope.recording.virtual.amplifier import Sight
from vepscope.storage.flips import Flip, trigger_word
from vepscope.storage.rig import Rig

_WARM_UP_FLIPS = 10
_MEASURED_FLIPS = 40
_TRIES = 3
# Paced frames are as steady as the scheduler, and a busy host disturbs that for seconds on end.
_PACED_TRIES = 20
# A trigger that left this long after its flip marks the wrong moment.
_MAX_TRIGGER_LAG_S = 0.004


class Stage:
    """Shows a picture and sends its trigger word as one act.

    Attributes
    ----------
    flip_s, sent_s : when the last flip happened, and when its word had left.
    """

    def __init__(
        self, presenter: Presenter, outputs: list[TriggerOutput], sights: Connection | None = None
    ) -> None:
        self.presenter = presenter
        self._outputs = outputs
        self._sights = sights
        self._word = lines.IDLE
        self.flip_s = self.sent_s = 0.0

    @property
    def n_lost_words(self) -> int:
        return sum(getattr(output, "n_lost_words", 0) for output in self._outputs)

    def show(
        self,
        picture: PictureKey,
        word: int = lines.IDLE,
        text: str = "",
        *,
        is_stimulus: bool = False,
        frame: Frame | None = None,
    ) -> None:
        self._word = word
        self.presenter.draw(picture, text)
        self.presenter.flip(self._on_flip)
        if self._sights:
            self._sights.send(Sight.of(self.flip_s, picture, word, is_stimulus, frame))

    def show_board(self, frame: Frame, states: States, word: int, cued: int | None) -> None:
        assert self.presenter.board is not None
        self._word = word
        self.presenter.draw_board(self.presenter.board.palette(states, cued))
        self.presenter.flip(self._on_flip)
        if self._sights:
            self._sights.send(Sight.of_board(self.flip_s, frame, states, word))

    def _on_flip(self) -> None:
        self.flip_s = time.perf_counter()
        for output in self._outputs:
            output.write(self._word)
        self.sent_s = time.perf_counter()


def main(
    inbox: Connection,
    outbox: Connection,
    rig: Rig,
    protocol: Protocol,
    sights: Connection | None,
    eye: EyeLine | None = None,
) -> None:
    pictures = render_pictures(protocol, rig.screen)
    outputs = [each.make_output() for each in rig.triggers.outputs.values()]
    with ExitStack() as stack:
        for output in outputs:
            output.open()
            stack.callback(output.close)
        presenter = Presenter(rig.screen, pictures, make_board(protocol, rig.screen))
        stack.callback(presenter.close)
        stack.callback(Stage(presenter, []).show, None)  # Blank first, whatever went wrong.
        stage = Stage(presenter, outputs, sights)
        gc.freeze()  # Or a full collection of PsychoPy's objects would cost a frame.
        raise_priority()
        refresh_hz = _measure(stage, rig)
        outbox.send(Opened(refresh_hz, presenter.monitor.identity))
        while True:
            stage.show(None)
            order = inbox.recv() if inbox.poll() else None
            if order == Command.STOP or "escape" in presenter.pressed():
                return
            if isinstance(order, Walk):
                outbox.send(_walk(stage, max(2, round(order.step_s * refresh_hz))))
            elif isinstance(order, Begin):
                return play(stage, protocol, order, inbox, outbox, eye)


def play(
    stage: Stage,
    protocol: Protocol,
    begin: Begin,
    inbox: Connection,
    outbox: Connection,
    eye: EyeLine | None = None,
) -> None:
    player = Player(
        protocol, begin.schedule, auto_start=begin.auto_start, first_block=begin.first_block
    )
    watch = FrameWatch(begin.schedule.refresh_hz, vsync=stage.presenter.screen.vsync)
    n_lost_words = stage.n_lost_words
    set_language(begin.language)
    texts = {"": ""} | {text: tr(text) for text in TEXTS}
    for text in texts.values():
        stage.presenter.load(None, text)
    for key, pixels in render_frames(protocol, stage.presenter.screen, begin.schedule):
        stage.presenter.add(key, pixels)
        stage.show(None)  # Or the window would stand still while they load.
    for frame in player:
        idle = frame.phase in ("waiting", "prompt", "paused") and not begin.auto_start
        stage.presenter.step_aside(idle, begin.schedule.refresh_hz)
        word = trigger_word(frame, begin.tag, protocol)
        if eye and frame.phase not in ("stopped", "finished"):
            word |= eye.word
        if (states := region_states(protocol, begin.schedule, frame)) is not None:
            cued = frame.block.condition if protocol.stimulus.cued else None
            stage.show_board(frame, states, word, cued)
        else:
            stage.show(
                frame.picture, word, texts[frame.text], is_stimulus=frame.is_stimulus, frame=frame
            )
        late = watch.is_late(stage.flip_s)
        late |= frame.is_stimulus and stage.sent_s - stage.flip_s > _MAX_TRIGGER_LAG_S
        flip = Flip.of(frame, begin.take, stage.flip_s, word, late)
        if stage.n_lost_words > n_lost_words:
            n_lost_words = stage.n_lost_words
            flip = flip._replace(word_lost=True)
        outbox.send(Shown(flip, frame.time_left_s))
        if frame.is_stimulus:
            watch.check_rate()
        while inbox.poll():
            order = inbox.recv()
            player.command(*(order if isinstance(order, ForBlock) else [order]))
        if stage.presenter.pressed():
            player.command(Command.STOP)


def _measure(stage: Stage, rig: Rig) -> float:
    """A new window can stutter at first, so it gets several tries."""

    mode_hz = stage.presenter.monitor.refresh_hz

    def measure_once() -> float:
        times_s = []
        for _ in range(_WARM_UP_FLIPS + _MEASURED_FLIPS):
            stage.show(None)
            times_s.append(stage.flip_s)
        return measure_refresh_hz(times_s[_WARM_UP_FLIPS:], rig.screen, mode_hz)

    for _ in range((_TRIES if rig.screen.vsync else _PACED_TRIES) - 1):
        with suppress(StimulusError):
            return measure_once()
    return measure_once()


def _walk(stage: Stage, step_frames: int) -> Walked:
    light_s = 0.0
    for line in range(len(lines.NAMES)):
        lit = line >= len(lines.NAMES) // 2
        for _ in range(step_frames):
            stage.show((PATCH_ONLY, lit), 1 << line)
            light_s = light_s or lit * stage.flip_s
    stage.show(None)
    return Walked(light_s)
