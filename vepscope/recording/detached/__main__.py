"""`python -m vepscope.recording.detached SPOOL`, as the window starts it."""

import sys
from pathlib import Path

from vepscope.recording.detached.spool import Spool

if __name__ == "__main__":
    spool = Spool(Path(sys.argv[1]))
    if lock := spool.claim("recorder"):  # Before the slow imports, so that a new window sees it.
        from vepscope.recording.detached.recording import serve

        serve(spool)
