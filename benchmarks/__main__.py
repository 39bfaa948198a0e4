"""Run every benchmark, or those named: `python -m benchmarks [NAME...]`.

Each gets a process of its own, and a failure does not stop the rest.
"""

import subprocess
import sys

GROUPS = {
    "accuracy-all": "real_responses accuracy sick_eyes stop_rule field_accuracy blinks blink_vep "
    "field_real field_sequential perg_and_acuity ssvep implant method_snr "
    "fast_trains detect digitize",
    "speed-all": "blocks against_mne_lsl to_panel flip_to_serial pins against_mne many_conditions "
    "field_speed blink_speed camera_frames window redraw report search",
    "endurance-all": "scale kills soak installs",
}
NAMES = " ".join(GROUPS.values()).split()


def main(asked: list[str]) -> int:
    names = " ".join(GROUPS.get(name, name) for name in asked).split() or NAMES
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no {', '.join(unknown)}. Choose from: {' '.join([*GROUPS, *NAMES])}")
    failed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        if subprocess.call([sys.executable, "-c", f"from benchmarks.{name} import main; main()"]):
            failed.append(name)
    if failed:
        print(f"\nDid not finish: {', '.join(failed)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
