import re
import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

from acquisition.biopac.return_codes import RETURN_CODES
from acquisition.biopac.settings import HardwareApiSettings, NetworkSettings
from tests.doubles.rigs import rig

MANUAL = Path(__file__).parents[2] / "docs" / "biopac.md"
OZ = {"input": 1, "name": "Oz"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channels": []}, "at least 1"),
        ({"channels": [OZ, OZ | {"input": 2}]}, "name 'Oz' appears more than once"),
        ({"channels": [OZ, OZ | {"name": "O1"}]}, "Analog input 1 appears more than once"),
        ({"channels": [OZ | {"name": "TRIG"}]}, "Rename"),
        ({"channels": [OZ | {"input": 0}]}, "greater than or equal to 1"),
        ({"channels": [OZ | {"input": 5}]}, "less than or equal to 4"),
        ({"channels": [OZ | {"preset": "a23"}]}, "Set preset_file"),
        ({"digital_inputs": [1, 1]}, "Digital input 1 appears more than once"),
        ({"digital_inputs": [9]}, "less than or equal to 8"),
        ({"sfreq_hz": float("nan")}, "finite"),
        ({"rate": 1000}, "Extra inputs"),
    ],
)
def test_hardware_api_mistakes(change, message):
    with pytest.raises(ValidationError, match=message):
        HardwareApiSettings(**{"library": "a.dll", "device_code": 103, "channels": [OZ]} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channels": [OZ]}, r"unit\s+Field required"),
        ({"host": ""}, "host"),
        ({"host": "<broadcast>"}, "host"),
        ({"digital_inputs": list(range(1, 10))}, "at most 8"),
    ],
)
def test_network_mistakes(change, message):
    with pytest.raises(ValidationError, match=message):
        NetworkSettings(**{"host": "127.0.0.1", "channels": [OZ | {"unit": "uV"}]} | change)


def test_the_manuals_examples_are_valid():
    examples = re.findall(r"```toml\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    rigs = [rig(**tomllib.loads(text)) for text in examples]
    assert [r.amplifier.kind for r in rigs] == ["biopac-api", "biopac-ndt", "external"]


def test_the_manual_explains_every_return_code_as_the_errors_do():
    assert sorted(RETURN_CODES) == list(range(1, 20))
    for code, (name, cause, remedy) in RETURN_CODES.items():
        assert f"| {code} | {name} | {cause} | {remedy} |" in MANUAL.read_text("utf-8")
