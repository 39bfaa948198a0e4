"""What a bad serial line does to frames."""

from hypothesis import strategies as st

from acquisition.serial_frames import FRAME_BYTES, Kind, encode


@st.composite
def damaged_frames(draw, word):
    """The SET frame of `word` with bytes lost, or with one byte altered or added inside it."""
    frame = bytearray(encode(Kind.SET, word))
    place = draw(st.integers(0, FRAME_BYTES - 1))
    fault = draw(st.sampled_from(["lost", "altered", "added"]))
    if fault == "lost":
        del frame[place : place + draw(st.integers(1, FRAME_BYTES - 1))]
    elif fault == "altered":
        frame[place] ^= draw(st.integers(1, 255))
    else:
        frame.insert(max(place, 1), draw(st.integers(0, 255)))
    return bytes(frame)


@st.composite
def noisy_streams(draw):
    """Return bytes, the words sent whole in them, and all the words sent, each in order.

    The words are distinct and not idle, so each one that arrives shows on the pins.
    """
    words = draw(st.lists(st.integers(1, 255), unique=True, min_size=1, max_size=24))
    stream, whole, damaged = b"", [], False
    for word in words:
        damaged = not damaged and draw(st.booleans())
        if damaged:
            stream += draw(damaged_frames(word))
        else:
            stream += encode(Kind.SET, word)
            whole.append(word)
    return stream, whole, words


def assert_only_damaged_words_are_missing(received, whole, sent):
    assert received == [word for word in sent if word in received]
    assert set(whole) <= set(received)
