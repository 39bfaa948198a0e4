"""`vepscope blinks`, and a video's blinks applied to a recording."""

import json
import wave

import cv2
import numpy as np
import pytest

from acquisition.recording import Recording
from acquisition.types import Mark
from blink.led import Led
from blink.scan import Scan
from blink.types import Reading
from blink.video import Video
from tests.doubles.clips import drawn, film, with_led
from tests.doubles.rigs import CLEAR_PATIENT, protocol, rig
from vepscope.analysis import video
from vepscope.errors import VepscopeError
from vepscope.recording.simulate import simulate
from vepscope.storage import flips, folder

# A phone that halves its rate after a second.
TIMES_S = np.r_[np.arange(30) / 30, 1 + np.arange(20) / 15]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def phone_film(path, colour=(0, 0, 255), rotation_deg=0, led_from=12):
    """A blink at 1.6 s, in flickering light."""
    greys = [
        (grey * (0.8 + 0.2 * (int(16 * t) % 2))).astype(np.uint8)
        for grey, t in zip(drawn(TIMES_S, [1.6]), TIMES_S, strict=True)
    ]
    pictures = [with_led(grey, n >= led_from, colour) for n, grey in enumerate(greys)]
    return film(path, pictures, TIMES_S, rotation_deg)


@pytest.mark.parametrize(
    ("colour", "rotation_deg", "options"),
    [
        ((0, 0, 255), 0, ()),
        ((255, 40, 0), 90, ("--led", "270, 10, 60, 40")),
        ((0, 255, 0), -90, ()),
    ],
)
def test_blinks_and_led_in_a_phone_video(cli, tmp_path, colour, rotation_deg, options):
    path = phone_film(tmp_path / "phone.mp4", colour, rotation_deg)
    found = json.loads(cli("blinks", path, "--json", *options)[0])
    (blink,) = found["blinks"]
    assert (blink["first_frame"], blink["first_s"]) == (40, pytest.approx(1.667, abs=0.002))
    assert (found["n_frames"], found["led_frame"]) == (50, 12)
    assert found["fps"] == pytest.approx(49 / TIMES_S[-1], abs=0.01)
    left, top, width, height = found["led_region"]
    assert left < 290 < left + width and top < 30 < top + height


def test_the_list_and_the_marked_video_have_every_frame(cli, tmp_path):
    path = phone_film(tmp_path / "ojo ñ.mov", led_from=99)
    out, _ = cli("blinks", path, "--out", "new", "--marked")
    assert "Blinks: 1\n  frames 40 to" in out and "LED: none found" in out
    rows = [row.split("\t") for row in (tmp_path / "new/ojo ñ.blinks.tsv").read_text().splitlines()]
    assert rows[0][:4] == ["frame", "time_s", "state", "open"]
    assert (len(rows), rows[1][2:4], rows[41][2:4]) == (51, ["open", "1"], ["closed", "0"])
    with Video(tmp_path / "new/ojo ñ.blinks.mp4") as marked:
        frames = [(frame.time_s, frame.bgr().astype(int)) for frame in marked.frames()]
    assert [time_s for time_s, _ in frames] == pytest.approx(TIMES_S, abs=0.002)
    redness = [(bgr[..., 2] - bgr[..., 1]).max() for _, bgr in frames]
    assert redness[40] > 80 > redness[30]


def test_real_faces_show_no_led_until_one_is_put_there(cli, data, tmp_path):
    paths = sorted((data / "blink-video").glob("*.mpg"))
    found = [json.loads(line) for line in cli("blinks", *paths, "--json")[0].splitlines()]
    assert [(each["fps"], each["n_frames"], each["led_frame"]) for each in found] == [
        (25, 75, None)
    ] * 5
    with Video(paths[1]) as clip:
        pictures = [frame.bgr() for frame in clip.frames()]
    for picture in pictures[7:]:
        picture[20:28, 20:28] = 255  # White, on a coloured wall.
    path = film(tmp_path / "led.mp4", pictures, np.arange(75) / 25)
    assert json.loads(cli("blinks", path, "--json")[0])["led_frame"] == 7


def test_what_is_no_use_is_refused_with_its_cause(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("Not a film.\n" * 500)
    (tmp_path / "empty.mp4").touch()
    cv2.imencode(".png", drawn([0])[0])[1].tofile(tmp_path / "still.png")
    with wave.open(str(tmp_path / "sound.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(1600))
    board = np.kron(np.indices((6, 8)).sum(axis=0) % 2, np.full((20, 20), 200)).astype(np.uint8)
    film(tmp_path / "board.mp4", [board, 200 - board], [0, 0.04])
    phone_film(tmp_path / "eye.mp4")
    for words, cause in [
        *(
            ([name], "is not a video")
            for name in ("notes.txt", "empty.mp4", "still.png", "sound.wav")
        ),
        (["gone.mp4"], "no video file"),
        (["board.mp4"], "No open eye"),
        (["eye.mp4", "--led", "5,5,30,30"], "No LED lights"),
        (["eye.mp4", "--led", "400,5,30,30"], "320 × 240"),
        (["eye.mp4", "--led", "5,5,0"], "X,Y,W,H"),
    ]:
        out, err = cli("blinks", *words, "--json", status=2)
        assert (out, cause in err) == ("", True), err


def test_analyze_drops_the_sweeps_that_a_filmed_blink_touches(cli, tmp_path):
    session = tmp_path / "session"
    simulate(session, rig(), protocol(seconds=3), CLEAR_PATIENT, 1)
    log = flips.read_log(session / folder.FRAMES)
    shown_s, lit = np.array([(flip.time_s, flip.phase == "stimulus") for flip in log]).T
    blink_s = [flip.time_s for flip in log if flip.event == "stimulus"][8] + 0.03
    times_s = np.arange(shown_s[0] + 0.013, shown_s[-1], 1 / 20)
    pictures = map(with_led, drawn(times_s, [blink_s]), lit[np.searchsorted(shown_s, times_s) - 1])
    path = film(tmp_path / "eye.mp4", pictures, times_s - times_s[0])
    analysis = json.loads(cli("analyze", session, "--video", path, "--json")[0])
    right, left = (result["rejected"] for result in analysis["results"])
    assert (right, set(left)) == ({}, {"blink"})
    assert left["blink"] <= 3
    assert not any("video" in warning for warning in analysis["warnings"])


def aligned(monkeypatch, tmp_path, lit_s, blinks_s, duration_s, starts_s, extra=()):
    """Runs of 10 s at 100 Hz, against a video at 50 frames a second that is already read."""
    times_s = np.arange(round(duration_s * 50)) / 50
    readings = [
        Reading(t, "closed" if any(0 <= t - at < 0.19 for at in blinks_s) else "open")
        for t in times_s
    ]
    lit = [(round(on * 50), min(round(off * 50), len(times_s)) - 1) for on, off in lit_s]
    found = Scan(tmp_path, 50, readings, Led((0, 0, 1, 1), lit) if lit else None, [])
    monkeypatch.setattr(video, "scan", lambda *_, **__: found)
    marks = [Mark("stimulus", round(s * 100) + 75 + 50 * n) for s in starts_s for n in range(18)]
    marks += [*(Mark("bad", round(s * 100) + 1000, "interrupted") for s in starts_s), *extra]
    recording, warnings = Recording(tmp_path, (), 100, 10_000, None), []
    bad = video.video_marks(tmp_path, None, marks, recording, 100, warnings)
    return [mark.sample / 100 + 0.1 for mark in bad], " ".join(warnings)


def test_each_run_is_aligned_by_its_own_led_even_across_a_gap(monkeypatch, tmp_path):
    lit_s = [(4, 14), (19.1, 29.1), (100, 110)]
    gap = [Mark("bad", 2800, "gap")]
    at_s, warnings = aligned(monkeypatch, tmp_path, lit_s, [6, 22.1, 105], 111, [1, 16, 31], gap)
    assert (at_s, warnings) == (pytest.approx([3, 19, 36], abs=0.021), "")


def test_a_video_that_began_late_finds_its_runs(monkeypatch, tmp_path):
    at_s, warnings = aligned(monkeypatch, tmp_path, [(2, 12), (22, 32)], [5], 33, [1, 16, 36])
    assert at_s == pytest.approx([19], abs=0.021)
    assert "only part" in warnings


def test_a_doubtful_fit_is_said_to_be_so(monkeypatch, tmp_path):
    at_s, warnings = aligned(monkeypatch, tmp_path, [(2, 12)], [5], 13, [1, 16, 31])
    assert at_s == pytest.approx([4], abs=0.021)
    assert "more than one run" in warnings


@pytest.mark.parametrize(
    ("lit_s", "cause"),
    [
        ([(2, 12), (18, 28)], "does not fit"),
        ([(2, 8), (17, 23)], "does not fit"),
        ([(2, 12), (17, 27), (32, 42)], "does not fit"),
        ([], "No sync LED"),
    ],
)
def test_a_video_of_something_else_is_refused(monkeypatch, tmp_path, lit_s, cause):
    with pytest.raises(VepscopeError, match=cause):
        aligned(monkeypatch, tmp_path, lit_s, [], 45, [1, 16])
