import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.serial_frames import Decoder, Kind, encode
from tests.doubles.damage import assert_only_damaged_words_are_missing, noisy_streams

frames = st.tuples(st.integers(0, 15), st.integers(0, 255))


def test_the_bytes_on_the_wire_are_the_documented_ones():
    assert encode(Kind.VERSION, 1) == bytes.fromhex("20 41 80 d2")


@given(st.lists(frames), st.integers(1, 9))
def test_frames_survive_any_cutting_of_the_stream(sent, size):
    stream = b"".join(encode(*frame) for frame in sent)
    decoder = Decoder()
    pieces = [stream[start : start + size] for start in range(0, len(stream), size)]
    assert [frame for piece in pieces for frame in decoder.feed(piece)] == sent


@given(st.binary(), frames)
def test_the_first_frame_after_any_noise_is_read(noise, frame):
    assert Decoder().feed(noise + encode(*frame))[-1] == frame


@given(noisy_streams())
def test_damage_loses_only_the_damaged_frame(case):
    stream, whole, sent = case
    received = Decoder().feed(stream)
    assert all(kind == Kind.SET for kind, _ in received)
    assert_only_damaged_words_are_missing([word for _, word in received], whole, sent)


def test_any_two_frames_differ_in_at_least_two_bytes():
    every_frame = [encode(kind, value) for kind in range(16) for value in range(256)]
    for place in range(4):
        assert len({frame[:place] + frame[place + 1 :] for frame in every_frame}) == 16 * 256


@pytest.mark.parametrize(("kind", "value"), [(1, 256), (1, -1), (16, 0)])
def test_a_value_that_does_not_fit_is_refused(kind, value):
    with pytest.raises(ValueError, match="0 to 255"):
        encode(kind, value)
