import hashlib
from collections import Counter
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest

from acquisition import labels, lines
from stimulus.board import make_board, region_states
from stimulus.dartboard import sectors
from stimulus.errors import StimulusError
from stimulus.kinds.ssvep import target_rates_hz
from stimulus.pictures import check_fits, render_pictures
from stimulus.player import Player
from stimulus.schedule import make_schedule
from stimulus.sequences import m_sequence, run_events, run_states, sector_order
from tests.doubles.fields import field_protocol
from tests.doubles.rigs import protocol, rig
from vepscope.recording.workers import Worker
from vepscope.storage.settings_files import load_protocol

NEAR = rig(screen={"distance_cm": 29}).screen


def place_of(screen, rows, columns):
    """Eccentricity and angle in degrees as the patient sees them, from the ruler alone."""
    right_cm = (columns + 0.5) / screen.width_px * screen.width_cm - screen.width_cm / 2
    up_cm = screen.height_cm / 2 - (rows + 0.5) / screen.height_px * screen.height_cm
    eccentricity = np.degrees(np.arctan(np.hypot(right_cm, up_cm) / screen.distance_cm))
    return eccentricity, np.degrees(np.arctan2(up_cm, right_cm)).round(8) % 360


def assert_fills(changed, sector, screen, dot_deg):
    eccentricity, angle = place_of(screen, *np.indices(changed.shape))
    inside = (eccentricity > max(sector.inner_deg, dot_deg)) & (eccentricity < sector.outer_deg)
    inside &= (angle >= sector.start_deg) & (angle < sector.stop_deg)
    assert inside.any()
    assert np.array_equal(changed, inside), sector


def test_the_window_shows_each_sector_in_its_place_for_each_eye_with_its_triggers(x_screen):
    table = {"layout": "clinical-60", "sectors": [1, 14, 31, 44, 60], "sector_s": 0.5}
    quick = {"field_deg": 44.5, "lead_s": 0, "rest_s": 0, "eye_rest_s": 0}
    in_turn = field_protocol("multifocal-sequential", 2.5, eyes=("right", "left"), **table)
    in_turn, at_once = in_turn.model_copy(update=quick), field_protocol(seconds=1)
    at_once = at_once.model_copy(update=quick | {"run_s": 0.2})
    messages = []
    screen = NEAR.model_copy(update={"refresh_hz": 24.0})
    arguments = ("tests.stimulus.read_board", screen, [in_turn, at_once])
    with closing(Worker("stimulus", *arguments)) as worker:
        while not worker.ended:
            messages += worker.receive(1.0)
    assert messages[-1].error is None
    turns, steps = (message for message in messages if isinstance(message, list))

    board = sectors("clinical-60", 44.5)
    grey = render_pictures(in_turn, screen)[None]
    strobed = [pixels for word, pixels in turns if word & lines.SECTOR]
    expected = [*sector_order(in_turn, "right", 1), *sector_order(in_turn, "left", 1)]
    assert sorted(expected) == sorted(2 * table["sectors"])
    for pixels, number in zip(strobed, expected, strict=True):
        assert_fills((pixels != grey).any(axis=2), board[number - 1], screen, 0.125)
    found = [label for _, label in labels.decode([word >> lines.LABEL_SHIFT for word, _ in turns])]
    assert [(label.left_eye, label.sector) for label in found] == [
        (False, expected[0]),
        (True, expected[5]),
    ]

    numbers = make_board(at_once, screen).numbers // 2
    events = run_events(at_once, "right", 1)
    for (before, after), event in zip(pairwise(steps[:-1]), events, strict=True):
        assert (before[0] ^ after[0]) & lines.CONTRAST
        changed = (before[1] != after[1]).any(axis=2)
        assert np.array_equal(changed, np.isin(numbers, np.flatnonzero(event)))


@pytest.mark.parametrize(("layout", "count"), [("clinical-60", 60), ("thesis-72", 72)])
def test_every_sector_is_where_its_degrees_say_and_half_light(layout, count):
    chosen = field_protocol(layout=layout)
    board, places = make_board(chosen, NEAR), sectors(layout, 44.5)
    assert len(places) == count
    depths = [place.outer_deg - place.inner_deg for place in places]
    assert np.all(np.diff(depths) > -1e-9)
    for place in places:
        assert_fills(board.numbers // 2 == place.number - 1, place, NEAR, 0.2)
        if place.ring > 2:
            share = (board.numbers[board.numbers // 2 == place.number - 1] % 2).mean()
            assert share == pytest.approx(0.5, abs=0.03)


def test_colour_pairs_keep_the_mean_light():
    board = make_board(field_protocol(colours=["#ffff00", "#0000ff"]), NEAR)
    (mean, _), (yellow, blue), _ = (board.colours / 255.0) ** NEAR.gamma
    assert yellow[0] > 0.9 > 0.1 > yellow[2]
    assert (yellow + blue) / 2 == pytest.approx(mean, abs=0.01)


def test_a_field_too_wide_for_the_screen_names_the_distance_that_would_do():
    with pytest.raises(StimulusError, match="Seat the patient at 29 cm or nearer"):
        check_fits(load_protocol("multifocal"), rig().screen)
    check_fits(load_protocol("multifocal"), NEAR)


def test_the_m_sequence_is_maximal():
    spectrum = np.abs(np.fft.fft(2.0 * m_sequence() - 1)) ** 2
    assert spectrum[1:] == pytest.approx(32768)


def test_each_segment_starts_with_the_end_of_the_last():
    chosen = load_protocol("multifocal")
    first, second = (run_events(chosen, "right", run) for run in (1, 2))
    assert np.array_equal(first[-30:], second[:30])
    assert np.abs(np.corrcoef(first.T) - np.eye(60)).max() < 0.12


def test_pulses_are_sparse_and_grey_between():
    states = run_states(load_protocol("multifocal-pulse"), "right", 1)
    assert (states != 0).mean() == pytest.approx(2 / 30, rel=0.03)
    assert min(np.diff(np.flatnonzero(column)).min() for column in states.T) >= 7


def test_sectors_in_turn_are_shown_equally_often_for_one_second_each():
    chosen = load_protocol("multifocal-sequential")
    for eye in chosen.eyes:
        order = [number for run in range(1, 11) for number in sector_order(chosen, eye, run)]
        assert Counter(order) == dict.fromkeys(range(1, 73), 4)
        assert order[:72] != order[72:144]
    events = run_events(chosen, "right", 1)
    assert set(events.sum(axis=1)) == {1}
    assert set(events.sum(axis=0)) == {0, 8}


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("multifocal", "25b14c3961f8"),
        ("multifocal-pulse", "5da488f0de0d"),
        ("multifocal-sequential", "4f27c1211aba"),
    ],
)
def test_the_sequences_of_stored_sessions_never_change(name, digest):
    states = run_states(load_protocol(name), "left", 3)
    assert hashlib.sha256(states.tobytes()).hexdigest()[:12] == digest


def test_ssvep_targets_flicker_at_their_rates():
    chosen = protocol("ssvep", 8.4)
    schedule = make_schedule(chosen, 60)
    frames = [f for f in Player(chosen, schedule, auto_start=True) if f.block.number == 1]
    assert sum(frame.is_stimulus for frame in frames) == 1
    states = [region_states(chosen, schedule, f) for f in frames if f.phase == "stimulus"]
    onsets = (np.diff(states, axis=0) > 0).sum(axis=0)
    assert onsets / 8.4 == pytest.approx(list(target_rates_hz(chosen, 60).values()))
    assert onsets / 8.4 == pytest.approx([6.67, 7.5, 8.57, 10], abs=0.01)
    rows, columns = np.nonzero(make_board(chosen, rig().screen).numbers == 0)
    assert np.abs(place_of(rig().screen, rows, columns)[1] - 90).max() < 30


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sectors": [0, 3]}, "from 1 to 72"),
        ({"sectors": [3, 3]}, "each given once"),
        ({"run_s": 5}, "too short to show each of 72"),
        ({"rate_hz": 2}, "4 reversals or more"),
    ],
)
def test_an_adjustment_that_cannot_be_is_explained(changes, message):
    with pytest.raises(StimulusError, match=message):
        load_protocol("multifocal-sequential").adjusted(**changes)
