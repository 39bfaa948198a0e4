import cv2
import numpy as np
import pytest

from blink import finder
from blink.errors import BlinkError
from tests.doubles.clips import CONDITIONS, drawn, load_clips, read

FPS = 20


def times_s(duration_s):
    return np.arange(round(duration_s * FPS)) / FPS


def states(found, start_s, stop_s):
    return {r.state for r in found.readings[round(start_s * FPS) : round(stop_s * FPS)]}


@pytest.fixture(scope="module")
def clips(data):
    return load_clips(data)


def test_every_labelled_blink_is_found_and_no_other(clips):
    for clip in clips:
        found = read(clip.frames, clip.fps)
        assert clip.score(found.spans("blink")) == (len(clip.blinks), 0), clip.name
        assert found.spans("lost fixation") == []


@pytest.mark.parametrize("index", range(1, len(CONDITIONS)), ids=list(CONDITIONS)[1:])
def test_harder_conditions_change_nothing(clips, index):
    """Each on one of the clips with blinks. `python -m benchmarks blinks` tries all."""
    clip = [clip for clip in clips if clip.blinks][index % 3]
    found = read(clip.under(list(CONDITIONS)[index]), clip.fps)
    assert clip.score(found.spans("blink")) == (len(clip.blinks), 0), clip.name


def test_a_clip_may_begin_with_the_eye_shut(clips):
    clip = clips[0]
    (_, first_end), (second_start, _) = clip.blinks
    cut = first_end - 2
    first, second = read(clip.frames[cut:], clip.fps).spans("blink")
    assert first[0] == 0
    assert second[0] + cut == pytest.approx(second_start, abs=1)


def test_a_patch_moved_onto_the_followed_eye_is_no_blink(clips):
    clip = clips[0]
    conditions = ("left eye under a white patch", "right eye under a black patch")
    frames = [frame for name in conditions for frame in list(clip.under(name))[:35]]
    found = read(frames, clip.fps, hindsight=False)
    assert found.spans("blink") == []
    assert found.readings[30].place.x < clip.eyes[0].x + 10 < found.readings[-1].place.x


def test_an_eye_that_never_looks_clearly_open_is_found_by_its_brow(clips, monkeypatch):
    monkeypatch.setattr(finder, "_confirm", lambda grey, place: None)
    assert clips[0].score(read(clips[0].frames, clips[0].fps).spans("blink")) == (2, 0)


def test_blinks_close_together_and_at_both_ends_stand_apart():
    found = read(drawn(times_s(3), [-0.1, 1.0, 1.35, 2.85]), FPS)
    assert [first for first, _ in found.spans("blink")] == pytest.approx([0, 21, 28, 58], abs=1)


def test_live_the_eye_is_unknown_until_it_has_been_learned():
    found = read(drawn(times_s(2), [1.5]), FPS, hindsight=False)
    assert states(found, 0, 1) == {"unknown"}
    assert found.spans("blink") == [(31, 34)]


@pytest.mark.parametrize("hindsight", [False, True])
def test_a_hidden_eye_is_unknown_and_is_found_again_elsewhere(hindsight):
    frames = drawn(times_s(6), [5.5])
    hand = cv2.GaussianBlur(np.random.default_rng(0).integers(0, 255, (240, 320), "u1"), (0, 0), 5)
    frames[40:60] = [hand] * 20
    frames[60:] = [np.pad(cv2.resize(f, (128, 96)), ((100, 44), (20, 172))) for f in frames[60:]]
    found = read(frames, FPS, hindsight=hindsight)
    assert states(found, 2, 3) == {"unknown"}
    assert [first for first, _ in found.spans("blink")] == [111]


def test_an_eye_that_stays_shut_is_never_learned_as_open():
    frames = drawn(times_s(9), np.arange(2, 8, 0.05))
    found = read(frames, FPS, hindsight=False)
    assert states(found, 2.1, 8) == {"closed"}
    assert states(found, 8.4, 9) == {"open"}


@pytest.mark.parametrize("shift_deg", [5, -15, 25])
def test_a_look_aside_is_lost_fixation_and_no_blink(shift_deg):
    found = read(drawn(times_s(3), gaze_deg=lambda t: shift_deg * (2 <= t < 2.5)), FPS)
    assert found.readings[45].gaze_deg == pytest.approx(shift_deg, rel=0.3)
    assert [last for _, last in found.spans("lost fixation")] == [49] * (abs(shift_deg) > 10)
    assert found.spans("blink") == []


def test_a_turned_head_does_not_cost_the_rest_of_the_session():
    found = read(drawn(times_s(17), gaze_deg=lambda t: 15 * (t > 2)), FPS, hindsight=False)
    ((first, last),) = found.spans("lost fixation")
    assert 10 <= (last - first) / FPS + 0.2 < 13.5
    assert found.readings[-1].state == "open"


def test_the_plain_rule_calls_a_missing_eye_closed_but_not_for_ever():
    frames = drawn(times_s(0.5)) + [np.full((240, 320), 170, np.uint8)] * 50
    found = read(frames, FPS, "plain")
    assert (states(found, 0, 0.5), states(found, 0.5, 2.4)) == ({"open"}, {"closed"})
    assert found.readings[-1].state == "unknown"


def test_an_opencv_without_cascades_is_explained(monkeypatch):
    monkeypatch.delattr(cv2, "CascadeClassifier")
    with pytest.raises(BlinkError, match="opencv-python-headless<5"):
        finder.cascade.__wrapped__("eye")
