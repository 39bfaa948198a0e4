"""Every protocol gives the figures that were recorded for it.

A change that is meant to move them records them again, and says why:
`python -m tests.vepscope.test_recorded_results`.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pytest

from stimulus.protocol import builtin_protocols
from tests.doubles.rigs import protocol
from vepscope import analyze
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.simulate import simulate
from vepscope.recording.virtual.amplifier import virtual_rig

RECORDED = Path(__file__).with_name("recorded_results.json")
LEFT_OUT = {"input", "software_version", "places", "decisions", "plots", "between_eyes"}


def brief(value, key=""):
    """A trace stands as its length and its RMS, and a map as every twelfth sector."""
    if isinstance(value, dict):
        return {key: brief(item, key) for key, item in value.items() if key not in LEFT_OUT}
    if not isinstance(value, list):
        return value
    if len(value) > 5 and isinstance(value[0], float):
        return [len(value), float(f"{np.sqrt(np.mean(np.square(value))):.5g}")]
    return [brief(item) for item in value[:: 12 if key == "sectors" else 1]]


def differences(recorded, found, path=""):
    """Keys that were added since do not count."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for key, item in recorded.items():
            yield from differences(item, found.get(key), f"{path}/{key}")
    elif isinstance(recorded, list) and isinstance(found, list) and len(found) == len(recorded):
        for index, pair in enumerate(zip(recorded, found, strict=True)):
            yield from differences(*pair, f"{path}/{index}")
    elif found != (pytest.approx(recorded, 2e-3, 2e-3) if type(recorded) is float else recorded):
        yield path, recorded, found


def figures(name, folder):
    short = protocol(name, {"acuity": 3, "ssvep": 6}.get(name, 20))
    patient = paradigm_of(short.kind).patient.wired(Patient(amplitude_uv=30, anatomy=3))
    simulate(folder / name, virtual_rig(500.0, short), short, patient, 2)
    return brief(analyze(folder / name).to_json())


@pytest.mark.parametrize("name", builtin_protocols())
def test_a_protocols_results_are_as_recorded(name, tmp_path):
    recorded = json.loads(RECORDED.read_bytes())[name]
    assert list(differences(recorded, figures(name, tmp_path))) == []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = (
            f'"{name}": {json.dumps(figures(name, Path(scratch)))}' for name in builtin_protocols()
        )
        RECORDED.write_text("{\n" + ",\n".join(rows) + "\n}\n")
