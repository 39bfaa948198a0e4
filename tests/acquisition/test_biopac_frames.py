import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.biopac.frames import Deinterleaver
from acquisition.errors import AcquisitionError
from tests.doubles.counting import expected_rows


def doubles(*values):
    return np.array(values, "<f8").tobytes()


@given(st.lists(st.integers(0, 40 * 80)), st.sampled_from([1, 5]))
def test_any_cutting_of_the_bytes_gives_the_same_rows(cuts, high):
    rows = expected_rows(40)
    bits = rows[:, 2:].astype(int) >> np.arange(8) & 1
    stream = doubles(*np.hstack([rows[:, :2], bits * high]).ravel())
    frames = Deinterleaver([1, 2], range(1, 9))
    edges = [0, *sorted(cuts), len(stream)]
    pieces = [frames.feed(stream[edges[i] : edges[i + 1]]) for i in range(len(edges) - 1)]
    np.testing.assert_array_equal(np.concatenate(pieces), rows)


def test_columns_and_bits_follow_the_rig_file_and_not_the_wire():
    frames = Deinterleaver([3, 4, 1], [7, 8, 2])
    assert frames.feed(doubles(10, 30, 40, 5, 0, 0)).tolist() == [[30, 40, 10, 0b100]]


@pytest.mark.parametrize("third", [2e-5, 3.0, np.nan])
def test_a_third_level_on_a_digital_input_is_an_error(third):
    frames = Deinterleaver([1], [6])
    frames.feed(doubles(0.1, 0, 0.2, 5))
    with pytest.raises(AcquisitionError, match=r"Digital input 6.*out of step"):
        frames.feed(doubles(0.3, third))
