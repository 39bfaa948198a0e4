"""`python -m vepscope.station DESK`, as the window starts it."""

import sys
from pathlib import Path

from vepscope.station.desk import Desk

if __name__ == "__main__":
    desk = Desk(Path(sys.argv[1]))
    if lock := desk.claim("recorder"):  # Before the slow imports, so that a new window sees it.
        from vepscope.station.recording import serve

        serve(desk)
