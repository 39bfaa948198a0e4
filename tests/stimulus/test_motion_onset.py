from itertools import pairwise

import numpy as np
import pytest

from stimulus.errors import StimulusError
from stimulus.pictures import patch_area, render_frames
from stimulus.player import Player
from stimulus.schedule import make_schedule
from tests.doubles.rigs import protocol, save
from vepscope.errors import VepscopeError
from vepscope.recording.virtual.amplifier import virtual_rig
from vepscope.storage.norms import stimulus_of
from vepscope.storage.settings_files import load_protocol

SCREEN = virtual_rig().screen
MOTION = protocol("motion-onset", 5, eyes=["right"])


@pytest.mark.parametrize("refresh_hz", [60, 75, 144])
def test_it_moves_from_each_trigger_for_200_ms_and_never_jumps(refresh_hz):
    schedule = make_schedule(MOTION, refresh_hz)
    pictures = dict(render_frames(MOTION, SCREEN, schedule))
    frames = [f for f in Player(MOTION, schedule, auto_start=True) if f.phase == "stimulus"]
    rows = [pictures[frame.picture][200, 200:440, 0].astype(int) for frame in frames]
    changed = np.array([np.count_nonzero(a != b) for a, b in pairwise(rows)])
    triggers = np.flatnonzero([frame.is_stimulus for frame in frames]) - 1
    assert np.diff(triggers) / refresh_hz == pytest.approx(1.2, abs=0.01)
    moving = np.zeros(len(changed), bool)
    for at in triggers:
        moving[at : at + schedule.on_frames + 1] = True
        assert changed[at] > 0
        assert changed[at : at + schedule.on_frames + 1].sum() == pytest.approx(
            240, rel=0.1
        )  # One check.
    assert not changed[~moving].any() and changed.max() < 0.15 * 240
    lit = [pictures[frame.picture][patch_area(SCREEN)].min() == 255 for frame in frames]
    assert lit == [frame.changes % 2 == 1 for frame in frames]


def test_its_contrast_is_low_and_its_mean_light_stays_the_same():
    frames = render_frames(MOTION, SCREEN, make_schedule(MOTION, 60))
    light = [(pixels[60:230, 200:440, 1] / 255) ** SCREEN.gamma for _, pixels in frames]
    assert np.ptp(light[0]) / (light[0].max() + light[0].min()) == pytest.approx(0.1, abs=0.01)
    assert np.ptp([each.mean() for each in light]) < 0.01 * light[0].mean()


def test_a_pause_in_mid_movement_goes_on_with_a_picture_that_exists():
    schedule = make_schedule(MOTION, 60)
    player, shown = Player(MOTION, schedule, auto_start=True), []
    for frame in player:
        shown += [frame.picture] if frame.phase == "stimulus" else []
        if frame.moment == (0, 3):
            player.command("pause")
        elif frame.phase == "paused":
            player.command("start")
    assert set(shown) <= dict(render_frames(MOTION, SCREEN, schedule)).keys()


def test_its_speed_is_a_setting_of_its_own(tmp_path):
    path = save(protocol("motion-onset", motion_onset={"speed_deg_s": 40}), tmp_path / "fast.toml")
    fast = load_protocol(path)
    assert stimulus_of(fast)["speed_deg_s"] == 40 != stimulus_of(MOTION)["speed_deg_s"]
    with pytest.raises(StimulusError, match="Lower speed_deg_s to 30"):
        make_schedule(fast, 60)
    path.write_text(path.read_text().replace("speed_deg_s", "speed_deg"))
    with pytest.raises(VepscopeError, match=r"motion_onset.speed_deg is not .* speed_deg_s\?"):
        load_protocol(path)


def test_no_other_kind_takes_its_table():
    with pytest.raises(ValueError, match="motion_onset"):
        protocol("onset", motion_onset={"speed_deg_s": 5})
