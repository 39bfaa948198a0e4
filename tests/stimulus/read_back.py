"""Play protocols in a real window, and report each frame's pixels beside its trigger word.

A worker's module: PsychoPy stays out of the test process.
"""

import zlib

from stimulus.caption import captioned
from stimulus.pictures import render_pictures
from stimulus.player import TEXTS
from stimulus.presenter import Presenter
from stimulus.schedule import make_schedule
from vepscope.language import tr
from vepscope.recording.messages import Begin
from vepscope.recording.stimulus_process import Stage, play


class WatchedPresenter(Presenter):
    def __init__(self, screen, pictures):
        super().__init__(screen, pictures)
        self.flips = []

    def flip(self, on_flip):
        self.flips.append({"pixels": zlib.crc32(self.drawn_pixels().tobytes()), "words": []})
        super().flip(on_flip)

    def write(self, word):
        self.flips[-1]["words"].append(word)


def main(inbox, outbox, screen, protocol, language="en"):
    pictures = render_pictures(protocol, screen)
    presenter = WatchedPresenter(screen, pictures)
    begin = Begin(make_schedule(protocol, screen.refresh_hz), 1, 1, 0, True, language)
    play(Stage(presenter, [presenter]), protocol, begin, inbox, outbox)
    presenter.close()
    expected = {zlib.crc32(pixels.tobytes()): key for key, pixels in pictures.items()}
    expected |= {zlib.crc32(captioned(pictures[None], tr(text)).tobytes()): text for text in TEXTS}
    outbox.send([flip | {"picture": expected.get(flip["pixels"], "?")} for flip in presenter.flips])
