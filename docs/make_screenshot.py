"""Photograph the demo for the README: `python docs/make_screenshot.py`. Needs Xvfb."""

from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import ImageGrab

from vepscope.session.display import hidden_screen
from vepscope.session.live import Request, record
from vepscope.settings_files import load_protocol
from vepscope.simulation.amplifier import virtual_rig

PICTURE = Path(__file__).with_name("images") / "demo.png"


def main() -> None:
    pictures = []

    def watch(status, snapshot):
        if not pictures and status.phase == "stimulus" and status.time_left_s < 4:
            pictures.append(ImageGrab.grab())

    protocol = load_protocol("reversal").short_visit(30)
    with TemporaryDirectory() as scratch, hidden_screen(1920, 720):
        folder = Path(scratch, "session")
        record(
            Request(folder, virtual_rig(camera=True), protocol, "demo", seed=4, auto_start=True),
            watch,
        )
    pictures[0].save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
