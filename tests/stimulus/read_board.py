"""Play a board in a real window, and report the pixels of its frames. A worker's module."""

from stimulus.board import make_board
from stimulus.pictures import render_pictures
from stimulus.presenter import Presenter
from stimulus.schedule import make_schedule
from vepscope.recording.messages import Begin
from vepscope.recording.stimulus_process import Stage, play


class WatchedPresenter(Presenter):
    def flip(self, on_flip):
        self.pixels = self.drawn_pixels()
        on_flip()

    def write(self, word):
        if word != self.flips[-1][0]:
            self.flips.append((word, self.pixels))


def main(inbox, outbox, screen, protocols):
    from vepscope.recording import stimulus_process

    stimulus_process.FrameWatch.check_rate = lambda self: None  # Frames are not paced here.
    for protocol in protocols:
        pictures = render_pictures(protocol, screen)
        presenter = WatchedPresenter(screen, pictures, make_board(protocol, screen))
        presenter.flips = [(0, None)]
        begin = Begin(make_schedule(protocol, screen.refresh_hz), 1, 1, 0, auto_start=True)
        play(Stage(presenter, [presenter]), protocol, begin, inbox, outbox)
        presenter.close()
        outbox.send(presenter.flips[1:])
