"""The stimulus's frame times in a live virtual session, with the camera off and on."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import spread_ms
from vepscope.recording.display import hidden_screen
from vepscope.recording.live import Request, record
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage import flips, folder
from vepscope.storage.settings_files import load_protocol


def main() -> None:
    protocol = load_protocol("reversal").short_visit(8)
    with TemporaryDirectory() as scratch, hidden_screen():
        for camera in (False, True):
            session = Path(scratch, str(camera))
            start_s = time.perf_counter()
            record(Request(session, virtual_rig(camera=camera), protocol, "bench", auto_start=True))
            log = flips.read_log(session / folder.FRAMES)
            intervals_s = np.diff([flip.time_s for flip in log])
            print(
                f"Camera {'on ' if camera else 'off'}: {spread_ms(intervals_s)}; "
                f"{sum(flip.late for flip in log)} of {len(log)} late; "
                f"first frame after {log[0].time_s - start_s:.1f} s"
            )
