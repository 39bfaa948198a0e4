"""Blinks that a person labelled. `python -m benchmarks blinks` tries every clip in every room."""

import cv2
import numpy as np
import pytest

from blink.finder import find_eye
from blink.scan import doubts, scan
from tests.doubles.clips import drawn, film, read
from tests.doubles.zju import ROOMS, LabelledClip, labelled_paths


@pytest.fixture(scope="module")
def clips(data):
    if not (data / "blink-zju").is_dir():
        pytest.skip("VEPSCOPE_DATA has no blink-zju")
    return {path.stem: LabelledClip(path) for path in labelled_paths(data)}


def test_blinks_are_found_on_the_eye_and_no_led_is(clips):
    scores = []
    for clip in clips.values():
        found = scan(clip.path)
        assert (found.led, found.warnings, clip.share_astray(found)) == (None, [], 0), clip.name
        scores.append((len(clip.blinks_s), *clip.score(found)))
    n_labelled, n_found, n_false = np.sum(scores, axis=0)
    assert n_found >= 0.97 * n_labelled
    assert n_false <= 0.02 * n_found


@pytest.mark.parametrize("room", [room for room in ROOMS if "patch, dark" in room])
@pytest.mark.parametrize("name", ["000005M_FTN", "000007M_FBN", "000013F_FBN", "000017F_FNN"])
def test_in_a_patients_room_the_blinks_are_found_or_there_is_a_warning(clips, name, room):
    clip = clips[name]
    found = clip.read(room)
    assert clip.share_astray(found) == 0
    assert clip.score(found)[0] == len(clip.blinks_s) or found.warnings


def test_nothing_is_taken_for_an_eye_where_both_are_hidden(clips):
    for clip in clips.values():
        frame = clip.frames[0].copy()
        frame[: round(clip.eyes[:, 1].max() + 0.3 * clip.apart_px)] = 128
        assert find_eye(frame, lenient=True) is None, clip.name


def test_an_led_is_found_though_someone_walks_by(clips, tmp_path):
    clip = clips["000009M_FNN"]
    pictures = [cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR) for frame in clip.frames]
    for number, picture in enumerate(pictures):
        cv2.circle(picture, (290, 60), 3, (40, 40, 255 if number >= 30 else 40), cv2.FILLED)
    found = scan(film(tmp_path / "led.mp4", pictures, clip.times_s))
    assert found.led.lit == [(30, len(pictures) - 1)]


def test_what_never_blinks_may_be_no_eye():
    times_s = np.arange(40) / 20
    (warning,) = doubts(read(drawn(times_s), 20).readings)
    assert "may not be an eye" in str(warning)
    assert doubts(read(drawn(times_s, [1.0]), 20).readings) == []


def test_a_screen_that_flickers_in_the_glasses_is_warned_of(clips):
    (warning,) = clips["000003M_FTN"].read("the screen mirrored in the glasses").warnings
    assert "unsteady" in str(warning)
