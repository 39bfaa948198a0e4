"""Run every benchmark, or those named: `python -m benchmarks [NAME...]`."""

import sys
from importlib import import_module

NAMES = ("blocks", "to_panel", "flip_to_serial", "pins", "against_mne", "accuracy")

if __name__ == "__main__":
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        import_module(f"benchmarks.{name}").main()
