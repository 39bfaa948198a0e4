"""The PsychoPy window. Import this in the stimulus process only: it is slow to load."""

import ctypes
import socket
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from PIL import Image

from stimulus.board import Board
from stimulus.caption import captioned
from stimulus.desktop import EscapeKey, set_shown, windows_without_focus
from stimulus.errors import StimulusError
from stimulus.monitor import monitor_of
from stimulus.pictures import PictureKey, Pixels
from stimulus.screen import Screen


class Presenter:
    """Shows ready-made pictures pixel for pixel.

    Gamma is already in the pixel values, so the system's colour table is left alone.
    """

    def __init__(
        self, screen: Screen, pictures: Mapping[PictureKey, Pixels], board: Board | None = None
    ) -> None:
        self.screen = screen
        self.board = board
        self._due_s = 0.0
        self._window = _open_window(screen)
        self._escape = EscapeKey()
        self.monitor = monitor_of(self._window.winHandle.screen)
        self._covers_operator = screen.fullscreen and len(list_screens()) == 1
        self._hidden_at_hz: float | None = None
        from pyglet.gl import gl_info

        # Mesa's software renderer needs 6 ms to draw, but its back buffer survives a swap.
        self._keeps_picture = not screen.vsync and "llvmpipe" in gl_info.get_renderer()
        self._drawn: object = None
        self._pictures = pictures
        self._images: dict[tuple[PictureKey, str], Any] = {}
        for picture in pictures:
            self.load(picture)
        if board:
            from stimulus.board_painter import BoardPainter

            self._painter = BoardPainter(board)
            self.draw_board(board.palette(np.zeros(0, np.int8)))

    def draw_board(self, palette: Pixels) -> None:
        if not (self._keeps_picture and self._drawn == palette.tobytes()):
            self._drawn = palette.tobytes()
            self._painter.draw(palette)

    def draw(self, picture: PictureKey, text: str = "") -> None:
        if self._keeps_picture and self._drawn == (picture, text):
            return
        self.load(picture, text)
        self._drawn = (picture, text)
        self._images[picture, text].draw()

    def load(self, picture: PictureKey, text: str = "") -> None:
        """Do the slow part of a first draw, so that it need not cost a frame."""
        if (picture, text) not in self._images:
            self.add(picture, self._pictures[picture], text)

    def add(self, picture: PictureKey, pixels: Pixels, text: str = "") -> None:
        from psychopy.visual.image import ImageStim

        image = self._images[picture, text] = ImageStim(
            self._window,
            Image.fromarray(captioned(pixels, text) if text else pixels),
            units="pix",
            size=(self.screen.width_px, self.screen.height_px),
            interpolate=False,
            autoLog=False,
        )
        image.draw()
        self._drawn = None

    def flip(self, on_flip: Callable[[], None]) -> None:
        """Show what was drawn, and call `on_flip` as soon as the buffers have swapped."""
        if self._hidden_at_hz:  # No refresh holds a hidden window back.
            self._pace(1 / self._hidden_at_hz)
        elif not self.screen.vsync and self.screen.refresh_hz:
            self._pace(1 / self.screen.refresh_hz)
        errors: list[Exception] = []

        def guarded() -> None:
            try:
                on_flip()
            except Exception as error:  # PsychoPy would keep it and call it again at every flip.
                errors.append(error)

        self._window.callOnFlip(guarded)
        self._window.flip(clearBuffer=False)  # Each picture covers the whole window.
        if errors:
            raise errors[0]

    def pressed(self) -> list[str]:
        from psychopy import event

        # The window's own keys count too, where a desktop has given it the focus all the same.
        return ["escape"] if self._escape.was_pressed() | bool(event.getKeys(["escape"])) else []

    def step_aside(self, idle: bool, refresh_hz: float) -> None:
        """On the only screen, leave it to the operator's window while the test is `idle`."""
        if self._covers_operator and idle != bool(self._hidden_at_hz):
            self._hidden_at_hz, self._drawn = refresh_hz if idle else None, None
            set_shown(self._window.winHandle, not idle)

    def drawn_pixels(self) -> Pixels:
        """Read back what the next flip will show."""
        pixels = np.asarray(self._window.getMovieFrame("back"))
        self._window.movieFrames.clear()
        return pixels

    def close(self) -> None:
        self._escape.close()
        self._window.close()

    def _pace(self, period_s: float) -> None:
        """Stand in for vertical sync. A frame that missed its turn starts the beat anew."""
        from pyglet import gl

        gl.glFinish()  # Or a software renderer would draw after the wait, and so come late.
        self._due_s += period_s
        wait_s = self._due_s - time.perf_counter()
        if wait_s > 0:
            time.sleep(wait_s)
        elif wait_s < -period_s:
            self._due_s -= wait_s


def list_screens() -> list[tuple[int, int]]:
    """Width and height in pixels of each screen, in the order of the rig file's `index`."""
    if sys.platform == "win32":  # Or at 125% Windows would report fewer pixels, and stretch them.
        ctypes.windll.shcore.SetProcessDpiAwareness(2)
    try:
        import pyglet

        pyglet.options["shadow_window"] = False
        return [(s.width, s.height) for s in pyglet.canvas.get_display().get_screens()]
    except Exception as error:  # Each platform's backend has its own errors.
        raise StimulusError(
            "No screen was found ({cause}). Run vepscope from the desktop.", cause=error
        ) from error


def _open_window(screen: Screen) -> Any:
    sizes_px = list_screens()
    n_screens = len(sizes_px)
    if screen.index >= n_screens:
        # PsychoPy would fall back to the operator's screen.
        raise StimulusError(
            "The rig file names screen {index}, and this computer has {n_screens}, counted from "
            "0. Connect the patient's screen and extend the desktop onto it, or correct index.",
            index=screen.index,
            n_screens=n_screens,
        )
    spare_px = np.subtract(sizes_px[screen.index], (screen.width_px, screen.height_px)).tolist()
    # PsychoPy imports urllib3, which would bind a socket just to see whether IPv6 works.
    socket.has_ipv6 = False
    try:
        from psychopy import logging, monitors
        from psychopy.visual.window import Window

        logging.console.setLevel(logging.CRITICAL)
        with windows_without_focus():
            window = Window(
                size=(screen.width_px, screen.height_px),
                # A small window keeps to the right, out of the panel's way.
                pos=None if screen.fullscreen else (max(0, spare_px[0]), max(0, spare_px[1] // 2)),
                screen=screen.index,
                fullscr=screen.fullscreen,
                allowGUI=not screen.fullscreen,
                monitor=monitors.Monitor("vepscope", autoLog=False),
                units="pix",
                winType="pyglet",
                title="vepscope stimulus",
                checkTiming=False,
                autoLog=False,
            )
    except Exception as error:  # OpenGL, pyglet and PsychoPy each have their own errors.
        raise StimulusError(
            "The stimulus window did not open ({name}: {cause}). Check that the graphics driver "
            "offers OpenGL; on Debian, run `python3 run.py setup`.",
            name=type(error).__name__,
            cause=error,
        ) from error
    width_px, height_px = (int(n) for n in window.frameBufferSize)
    if (width_px, height_px) != (screen.width_px, screen.height_px):
        window.close()
        raise StimulusError(
            "The window is {width_px} × {height_px} pixels, and the rig file says {width_px2} × "
            "{height_px2}, so checks would have the wrong size. Set display scaling to 100% and "
            "the screen to its native resolution, or correct the rig file.",
            width_px=width_px,
            height_px=height_px,
            width_px2=screen.width_px,
            height_px2=screen.height_px,
        )
    window.mouseVisible = not screen.fullscreen
    return window
