"""Speed and accuracy, each beside a peer or baseline."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from acquisition.lsl_config import config_text
from vepscope.tuning import tune_environment

tune_environment()  # As the `vepscope` command does. Children inherit this, and what follows.
if "VEPSCOPE_BENCHMARK" not in os.environ:
    _scratch = Path(tempfile.mkdtemp(prefix="vepscope-benchmarks-"))
    atexit.register(shutil.rmtree, _scratch, ignore_errors=True)
    (_scratch / "lsl_api.cfg").write_text(config_text())
    os.environ["VEPSCOPE_BENCHMARK"] = str(_scratch)
    os.environ["LSLAPICFG"] = str(_scratch / "lsl_api.cfg")  # LSL stays on loopback.
    os.environ["VEPSCOPE_ARCHIVE"] = str(_scratch / "archive")
    os.environ["VEPSCOPE_HOME"] = str(_scratch / "home")
