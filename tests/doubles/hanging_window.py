"""The stimulus process, on a graphics driver that never lets its window close."""

import threading

from stimulus.presenter import Presenter
from vepscope.recording import stimulus_process


def main(*args):
    Presenter.close = lambda presenter: threading.Event().wait()
    stimulus_process.main(*args)
