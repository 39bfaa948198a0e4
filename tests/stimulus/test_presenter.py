from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest

from acquisition import lines
from stimulus.caption import captioned
from tests.doubles.rigs import protocol, rig
from vepscope.recording.messages import Shown
from vepscope.recording.workers import Worker


def play(screen, chosen, *more):
    messages = []
    with closing(Worker("stimulus", "tests.stimulus.read_back", screen, chosen, *more)) as worker:
        while not worker.ended:
            messages += worker.receive(1.0)
    return messages


@pytest.mark.parametrize(("name", "n_stimuli"), [("reversal", 4), ("onset", 3), ("flash", 2)])
def test_the_frames_that_change_are_exactly_the_frames_that_trigger(x_screen, name, n_stimuli):
    # Slow frames leave time to read the pixels back.
    screen = rig(screen={"refresh_hz": 20}).screen
    chosen = protocol(name, 2, eyes=["right"], lead_s=0.2, rest_s=0.2)
    *shown, flips, end = play(screen, chosen)
    assert end.error is None

    assert all(len(flip["words"]) == 1 for flip in flips)
    assert "?" not in {flip["picture"] for flip in flips}, "the window altered the pixels"
    changed = [a["pixels"] != b["pixels"] for a, b in pairwise(flips)]
    triggered = [a["words"] != b["words"] for a, b in pairwise(flips)]
    assert changed == triggered
    assert sum(changed) == 2 + n_stimuli * (1 if name == "reversal" else 2)
    for flip in flips:
        (word,) = flip["words"]
        picture = (0, bool(word & lines.CONTRAST)) if word & lines.STIMULATING else None
        assert flip["picture"] == picture

    assert all(isinstance(message, Shown) for message in shown)
    assert [[message.flip.word] for message in shown] == [flip["words"] for flip in flips]
    stimuli = [index for index, message in enumerate(shown) if message.flip.event == "stimulus"]
    assert len(stimuli) == n_stimuli
    assert all(changed[index - 1] for index in stimuli)


def test_the_patient_reads_which_eye_to_cover(x_screen):
    screen = rig(screen={"refresh_hz": 20}).screen
    chosen = protocol(seconds=1, lead_s=0.2, rest_s=0.2, eye_rest_s=0.3)
    *_, flips, end = play(screen, chosen, "es")
    assert end.error is None
    texts = {flip["picture"] for flip in flips if isinstance(flip["picture"], str)}
    assert texts == {"Cover the right eye.\nLook at the red dot with the left eye."}


@pytest.mark.parametrize("size_px", [(480, 640), (1080, 1920), (1024, 768)])
@pytest.mark.parametrize("level", [0, 186])
def test_a_caption_fits_above_the_fixation_point(size_px, level):
    picture = np.full((*size_px, 3), level, np.uint8)
    text = "Mire el punto rojo con los dos ojos, aparezca donde aparezca.\nAñádase otra línea."
    change = np.abs(captioned(picture, text).astype(int) - level).max(axis=2)
    rows, columns = np.nonzero(change)
    assert change.max() >= 128
    assert 0.1 < rows.min() / size_px[0] < rows.max() / size_px[0] < 0.45
    assert 0.04 < columns.min() / size_px[1] < columns.max() / size_px[1] < 0.96


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        pytest.param({"fullscreen": True}, "The window is 1400 × 800", id="scaled"),
        pytest.param({"index": 1}, "names screen 1", id="missing screen"),
    ],
)
def test_a_screen_that_is_not_the_rig_files_is_refused(x_screen, changes, message):
    (end,) = play(rig(screen=changes).screen, protocol())
    assert message in end.error
