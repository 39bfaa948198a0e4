from itertools import groupby, islice, pairwise

import numpy as np
import pytest

from stimulus.errors import StimulusError
from stimulus.player import Player
from stimulus.schedule import make_schedule, plan_blocks
from tests.doubles.rigs import protocol
from vepscope.settings_files import load_protocol


def player(chosen, refresh_hz=60, **options):
    return Player(chosen, make_schedule(chosen, refresh_hz), **options)


@pytest.mark.parametrize(
    ("refresh_hz", "rate_hz"), [(60, 7.5), (59.94, 7.4925), (120, 8), (75, 8.333)]
)
def test_the_rate_really_used_is_a_whole_number_of_frames(refresh_hz, rate_hz):
    schedule = make_schedule(load_protocol("reversal-8hz"), refresh_hz)
    assert schedule.rate_hz == pytest.approx(rate_hz, abs=1e-3)


def test_a_rate_that_the_screen_cannot_come_near_is_refused():
    with pytest.raises(StimulusError, match=r"nearest it can is 20\.00"):
        make_schedule(protocol(rate_hz=24), 60)


def test_reversal_has_two_runs_of_each_check_size_per_eye():
    blocks = plan_blocks(load_protocol("reversal"))
    assert [(b.eye[0], b.condition, b.run) for b in blocks] == [
        (eye, condition, run) for eye in "rl" for condition in (0, 1) for run in (1, 2)
    ]


def test_the_fast_protocol_alternates_30_s_of_stimulus_and_grey_with_two_minutes_between_eyes():
    frames = list(player(load_protocol("reversal-8hz"), 120, auto_start=True))
    phases = [(phase, len(list(run)) / 120) for phase, run in groupby(f.phase for f in frames)]
    assert sum(frame.is_stimulus for frame in frames) == 2 * 10 * 30 * 8
    assert [s for phase, s in phases if phase == "prompt"] == [120]
    assert [s for phase, s in phases if phase == "rest"].count(30) == 20
    assert frames[0].time_left_s == pytest.approx(len(frames) / 120, abs=0.02)
    assert frames[-1].time_left_s == 0


@pytest.mark.parametrize(("name", "period", "on"), [("onset", 36, 12), ("flash", 60, 1)])
def test_onsets_and_flashes_last_their_frames(name, period, on):
    frames = list(player(protocol(name, 6, eyes=["left"]), auto_start=True))
    starts = np.flatnonzero([frame.is_stimulus for frame in frames])
    lit = np.flatnonzero([frame.picture == (0, True) for frame in frames])
    assert set(np.diff(starts)) == {period}
    assert list(lit) == [start + frame for start in starts for frame in range(on)]


def test_it_waits_for_start_at_first_and_at_the_change_of_eye():
    playing = player(protocol(seconds=2))
    frames = iter(playing)
    assert {frame.phase for frame in islice(frames, 500)} == {"waiting"}
    playing.command("start")
    seen = list(islice(frames, 2000))
    assert {frame.block.eye for frame in seen if frame.is_stimulus} == {"right"}
    assert seen[-1].phase == "waiting"
    assert "Cover the right eye" in seen[-1].text
    playing.command("start")
    assert [frame.block.eye for frame in frames if frame.is_stimulus] == ["left"] * 4


@pytest.mark.parametrize("name", ["reversal", "onset"])
@pytest.mark.parametrize("pause_at", [10, 70, 105, 110, 200, 260])
def test_a_pause_blanks_at_once_and_costs_no_stimulus(name, pause_at):
    chosen = protocol(name, 3, eyes=["right"])
    playing = player(chosen, auto_start=True)
    frames = iter(playing)
    seen = list(islice(frames, pause_at))
    playing.command("pause")
    paused = list(islice(frames, 50))
    assert {(frame.phase, frame.picture) for frame in paused} == {("paused", None)}
    playing.command("start")
    seen += paused + list(frames)
    assert sum(frame.is_stimulus for frame in seen) == make_schedule(chosen, 60).n_stimuli
    assert sum(frame.completes_block for frame in seen) == 1
    for before, frame in pairwise(seen):
        if frame.is_stimulus:
            assert before.picture == (0, not frame.picture[1])


def test_stop_makes_the_very_next_frame_blank_and_last():
    playing = player(protocol(), auto_start=True)
    frames = iter(playing)
    assert list(islice(frames, 200))[-1].picture is not None
    playing.command("stop")
    assert [(frame.phase, frame.picture) for frame in frames] == [("stopped", None)]
