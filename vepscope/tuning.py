"""Settings that libraries read from the environment as they load. Child processes inherit them."""

import os

_SETTINGS = {
    # The matrices are small, and spinning BLAS threads would take the stimulus's core.
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # glibc would give an update's arrays back to the system, and fault them in again at the next.
    "MALLOC_TOP_PAD_": str(8 << 20),
    "MALLOC_MMAP_THRESHOLD_": str(4 << 20),
}


def tune_environment() -> None:
    for name, value in _SETTINGS.items():
        os.environ.setdefault(name, value)
