"""What every amplifier must do."""

from contextlib import nullcontext

import numpy as np
import pytest

from acquisition.drivers import amplifiers
from tests.doubles.biopac_api import hardware_api_source
from tests.doubles.biopac_ndt import network_source
from tests.doubles.counting import read_rows
from tests.doubles.lsl import lsl_source
from vepscope.paradigms.defaults.virtual_patient.patient import Patient
from vepscope.recording.virtual.amplifier import VirtualSource
from vepscope.storage.rig import VirtualSettings


def virtual_source():
    settings = VirtualSettings(sfreq_hz=2000)
    return nullcontext(VirtualSource(settings, Patient(), "reversal", 0, None))


DOUBLES = {
    "biopac-api": hardware_api_source,
    "biopac-ndt": network_source,
    "lsl": lsl_source,
    "virtual": virtual_source,
}


@pytest.fixture(params=[kind for kind, driver in amplifiers().items() if driver.is_live])
def source(request):
    assert request.param in DOUBLES, f"Add a double of the amplifier {request.param!r} to DOUBLES."
    with DOUBLES[request.param]() as made:
        yield made


def assert_counts_without_a_break(source):
    info = source.open()
    assert info.sfreq_hz == 2000
    assert [channel.kind for channel in info.channels].count("trigger") == 1
    assert any(channel.unit in ("V", "mV", "uV") for channel in info.channels)
    rows = read_rows(source, 1500)
    assert rows.shape[1] == len(info.channels)
    (counter,) = (i for i, c in enumerate(info.channels) if c.name.lower().startswith("count"))
    assert np.array_equal(rows[:, counter], rows[0, counter] + np.arange(len(rows)))


def test_no_sample_is_lost_or_repeated_also_after_opening_again(source):
    for _ in range(2):
        assert_counts_without_a_break(source)
        source.close()


def test_closing_is_safe_before_opening_and_twice(source):
    source.close()
    source.open()
    source.close()
    source.close()
    assert source.open().channels
