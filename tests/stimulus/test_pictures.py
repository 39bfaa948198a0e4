import math

import numpy as np
import pytest

from stimulus.errors import StimulusError
from stimulus.pictures import patch_area, render_pictures
from stimulus.screen import Screen
from tests.doubles.rigs import protocol


def screen(**changes):
    sizes = {"width_px": 1280, "height_px": 720, "width_cm": 48, "height_cm": 27}
    return Screen(**sizes | {"distance_cm": 60} | changes)


def luminance(levels, gamma, black=0.0):
    return black + (1 - black) * (np.asarray(levels) / 255) ** gamma


@pytest.mark.parametrize(("distance_cm", "check_deg"), [(60, 1.0), (100, 0.25), (45, 2.5)])
def test_check_edges_and_field_stand_at_true_angles(distance_cm, check_deg):
    conditions = [{"name": "a", "check_deg": check_deg}]
    shown = screen(distance_cm=distance_cm, patch="none")
    row = render_pictures(protocol(conditions=conditions, fixation_deg=0), shown)[0, True][358]
    edges_px = np.flatnonzero(np.diff(row[640:, 1].astype(int))) + 1
    angles_deg = [*np.arange(check_deg, 7.49, check_deg), 7.5]
    expected_px = [distance_cm * math.tan(math.radians(a)) * 1280 / 48 for a in angles_deg]
    assert edges_px == pytest.approx(expected_px, abs=0.51)


@pytest.mark.parametrize("width_px", [1280, 1279])
@pytest.mark.parametrize("check_deg", [1.0, 0.37, 2.2])
def test_light_and_dark_areas_are_equal_and_swap(width_px, check_deg):
    shown = screen(width_px=width_px, patch="none")
    pictures = render_pictures(protocol(conditions=[{"name": "a", "check_deg": check_deg}]), shown)
    light, dark = shown.grey_level([0.9, -0.9])
    first, second = pictures[0, False][..., 1], pictures[0, True][..., 1]
    assert (first == light).sum() == (first == dark).sum() > 10_000
    assert np.array_equal(first == light, second == dark)


@pytest.mark.parametrize(("gamma", "contrast"), [(2.2, 0.9), (1.8, 0.3), (1.0, 0.8)])
def test_contrast_is_as_set_and_grey_has_the_patterns_mean_luminance(gamma, contrast):
    shown = screen(gamma=gamma, white_cd_m2=100, black_cd_m2=2, patch="none")
    picture = render_pictures(protocol(contrast=contrast, fixation_deg=0), shown)[0, True]
    dark, grey, light = luminance(np.unique(picture), gamma, black=0.02)
    assert (light - dark) / (light + dark) == pytest.approx(contrast, abs=0.01)
    assert (light + dark) / 2 == pytest.approx(grey, rel=0.01)


@pytest.mark.parametrize("name", ["reversal", "onset", "flash"])
def test_the_dot_is_red_and_the_patch_follows_the_contrast_line(name):
    pictures = render_pictures(protocol(name), screen())
    assert all(tuple(picture[360, 640]) == (255, 0, 0) for picture in pictures.values())
    patch = patch_area(screen())
    assert patch[0].start < 360 < patch[0].stop
    assert (pictures[0, False][patch] == 0).all()
    assert (pictures[0, True][patch] == 255).all()


def test_onset_is_blank_between_patterns_and_flash_is_white_on_black():
    onset = render_pictures(protocol("onset"), screen(patch="none"))
    assert np.array_equal(onset[0, False], onset[None])
    flash = render_pictures(protocol("flash", fixation_deg=0), screen(patch="none"))
    assert flash[None].max() == flash[0, False].max() == 0
    assert flash[0, True].min() == 255


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"distance_cm": 150}, "Seat the patient at 102 cm or nearer"),
        ({"distance_cm": 8}, r"3\.7 pixels wide"),
        ({"white_cd_m2": 100, "black_cd_m2": 10}, r"allow 81\.8%"),
    ],
)
def test_what_the_screen_cannot_show_is_refused(changes, message):
    with pytest.raises(StimulusError, match=message):
        render_pictures(protocol(), screen(**changes))
