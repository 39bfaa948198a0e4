"""The Hardware API source, through ctypes, against our own C library."""

import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from acquisition.biopac import hardware_api
from acquisition.biopac.presets import preset_unit
from acquisition.biopac.return_codes import RETURN_CODES
from acquisition.errors import AcquisitionError
from acquisition.source import StreamInfo
from acquisition.types import Channel
from tests.doubles.biopac_api import FakeMp36, Fault, hardware_api_source
from tests.doubles.counting import PATIENCE_S, expected_rows, read_rows, read_until_error

VALUES_PER_SAMPLE = 10


@pytest.fixture
def unit(tmp_path):
    return FakeMp36(tmp_path)


def write_presets(folder, **presets):
    """Each preset is (units label, scaled value of 1 mV)."""
    entries = "".join(
        f'<analogpreset uid="{uid}"><unitslabel>{label}</unitslabel><scaling>'
        f'<value unscaled="0" scaled="0"/><value unscaled="0.001" scaled="{scaled}"/>'
        "</scaling></analogpreset>"
        for uid, (label, scaled) in presets.items()
    )
    path = folder / "presets.xml"
    path.write_text(
        '<channelpresetcollection xmlns="http://www.biopac.com/ChannelPresets">'
        f"<analogpresetcollection>{entries}</analogpresetcollection></channelpresetcollection>",
        encoding="utf-8",
    )
    return path


def test_no_sample_is_lost_or_repeated_also_after_reopening():
    with hardware_api_source() as source:
        for _ in range(2):
            channels = (Channel("count", "V"), Channel("Oz", "V"), Channel("TRIG", None, "trigger"))
            assert source.open() == StreamInfo(2000.0, channels)
            rows = read_rows(source, 400)
            assert_array_equal(rows, expected_rows(len(rows)))
            source.close()
            source.close()
        with pytest.raises(AcquisitionError, match="closed"):
            source.read(0)


@pytest.mark.parametrize(("longest_read", "high"), [(0, 5), (23, 1)])
def test_inputs_in_any_order_with_whole_or_partial_frames(unit, longest_read, high):
    unit["longest_read"], unit["high"] = longest_read, high
    channels = [{"input": number, "name": f"ch{number}"} for number in (4, 1, 3)]
    with unit.source(channels=channels, sfreq_hz=10_000) as source:
        assert source.open().sfreq_hz == 10_000
        rows = read_rows(source, 1300)
    assert_array_equal(rows, expected_rows(len(rows), (4, 1, 3)))
    assert (unit["acquiring"], unit["connected"]) == (0, 0)


def test_without_digital_inputs_there_is_no_trigger_channel(unit):
    with unit.source(digital_inputs=[]) as source:
        assert [channel.name for channel in source.open().channels] == ["count", "Oz"]
        assert_array_equal(read_rows(source, 20)[:20], expected_rows(20)[:, :2])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault.OVERFLOWS, r"samples were lost.*MPSMPLDLERR"),
        (Fault.SKIPS, r"samples were lost.*MPSMPLDLERR"),
        (Fault.UNPLUGGED, r"MPNOTCON.*USB cable"),
        (Fault.SLIPS, "out of step"),
    ],
)
def test_a_fault_is_raised_after_the_good_samples_and_reopening_recovers(unit, fault, message):
    unit.fail(fault, after_values=105 * VALUES_PER_SAMPLE + 3)
    with unit.source() as source:
        source.open()
        assert_array_equal(read_until_error(source, message), expected_rows(105))
        with pytest.raises(AcquisitionError, match=message):
            source.read(0)
        source.close()
        unit.fail(Fault.NONE)
        source.open()
        assert_array_equal(read_rows(source, 30)[:30], expected_rows(30))


def test_read_returns_while_the_library_blocks_and_then_goes_on(unit):
    unit.fail(Fault.STALLS, after_values=50 * VALUES_PER_SAMPLE + 4)
    with unit.source() as source:
        source.open()
        before = read_rows(source, 50)
        assert source.read(0.02).samples.shape == source.read(0).samples.shape == (0, 3)
        unit.fail(Fault.NONE)
        rows = np.concatenate([before, read_rows(source, 50)])
    assert_array_equal(rows, expected_rows(len(rows)))


def test_a_receiver_stuck_in_the_library_blocks_reopening_but_not_closing(unit, monkeypatch):
    monkeypatch.setattr(hardware_api, "RECEIVER_EXIT_S", 0.01)
    unit.fail(Fault.HANGS)
    with unit.source() as source:
        source.open()
        deadline_s = time.perf_counter() + PATIENCE_S
        while not unit["blocked"] and time.perf_counter() < deadline_s:
            source.read(0.005)
        source.close()
        assert not unit["connected"]
        with pytest.raises(AcquisitionError, match="still busy"):
            source.open()
    unit.fail(Fault.NONE)


def test_a_second_source_leaves_the_first_running(unit):
    with unit.source() as first, unit.source() as second:
        first.open()
        with pytest.raises(AcquisitionError, match="still busy"):
            second.open()
        assert_array_equal(read_rows(first, 60)[:60], expected_rows(60))


@pytest.mark.parametrize("code", [*range(2, 20), 77])
def test_every_return_code_is_explained_and_nothing_is_left_open(unit, code):
    unit["start_code"] = code
    with unit.source() as source:
        with pytest.raises(AcquisitionError, match=f"could not start acquiring.*code {code}") as e:
            source.open()
        assert not unit["connected"]
    assert (RETURN_CODES[code].remedy if code in RETURN_CODES else "mpdev.h") in str(e.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"device_code": 102}, r"device_code 102.*MPINVPARA"),
        ({"sfreq_hz": 1234}, r"sample at 1234 Hz.*MPINVPARA"),
        ({"library": "absent.dll"}, "no BIOPAC library"),
        ({"library": __file__}, "cannot be loaded"),
        ({"preset_file": "absent.xml"}, "MPPARSERERR"),
    ],
)
def test_wrong_settings_are_named(unit, settings, message):
    with unit.source(**settings) as source, pytest.raises(AcquisitionError, match=message):
        source.open()


def test_presets_reach_their_inputs_and_give_the_units(unit, tmp_path):
    presets = write_presets(tmp_path, vep=("microV", 1000), ecg=("mV", 1))
    channels = [
        {"input": 3, "name": "Oz", "preset": "vep"},
        {"input": 1, "name": "ECG", "preset": "ecg"},
        {"input": 4, "name": "light"},
    ]
    with unit.source(channels=channels, preset_file=presets) as source:
        assert [channel.unit for channel in source.open().channels] == ["uV", "mV", "V", None]
    assert unit.presets() == ["ecg", "", "vep", ""]


@pytest.mark.parametrize(
    ("label", "scaled", "expected"),
    [("\u00b5V", 1000, "uV"), ("Volts", 0.01, "V"), ("mmHg", 40, "mmHg"), ("", 1, None)],
)
def test_preset_units(tmp_path, label, scaled, expected):
    assert preset_unit(write_presets(tmp_path, p=(label, scaled)), "p") == expected


@pytest.mark.parametrize("scaled", [1, -1000, "x"])
def test_a_preset_whose_scaling_contradicts_its_label_is_refused(tmp_path, scaled):
    with pytest.raises(AcquisitionError, match="labelled microV, but"):
        preset_unit(write_presets(tmp_path, p=("microV", scaled)), "p")


def test_a_missing_preset_or_broken_file(tmp_path):
    path = write_presets(tmp_path, a22=("microV", 1000))
    with pytest.raises(AcquisitionError, match=r"0 presets with the uid 'vep'.*a22"):
        preset_unit(path, "vep")
    path.write_text("<unclosed>")
    with pytest.raises(AcquisitionError, match="cannot be read"):
        preset_unit(path, "vep")
