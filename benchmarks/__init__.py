"""Speed and accuracy, each beside a peer or baseline. None of them loads LSL."""

import os

# As the `vepscope` command does. Children inherit it.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
