"""A still picture for a ruler and a photometer."""

import math
from collections.abc import Callable

import numpy as np

from stimulus.pictures import Pixels
from stimulus.screen import Screen
from vepscope.errors import VepscopeError
from vepscope.language import tr

BAR_CM = 10.0
GREY_LEVEL = 128


def card_pixels(screen: Screen) -> Pixels:
    """Black, grey and white squares side by side, over a bar of `BAR_CM`."""
    height, width = screen.height_px, screen.width_px
    pixels = np.full((height, width, 3), 32, np.uint8)
    side = min(height // 3, width // 4)
    top = (height - side) // 2
    for place, level in enumerate((0, GREY_LEVEL, 255)):
        left = (width - 3 * side) // 2 + place * side
        pixels[top : top + side, left : left + side] = level
    length = round(BAR_CM * screen.px_per_cm[0])
    left = max(0, (width - length) // 2)
    pixels[height * 5 // 6 : height * 5 // 6 + height // 40, left : left + length] = 255
    return pixels


def show_card(screen: Screen, is_over: Callable[[], bool] = bool) -> None:
    from stimulus.presenter import Presenter

    presenter = Presenter(screen, {None: card_pixels(screen)})
    try:
        text = tr("The bar should be {cm:g} cm long. Escape ends.", cm=BAR_CM)
        while not (presenter.pressed() or is_over()):
            presenter.draw(None, text)
            presenter.flip(lambda: None)
    finally:
        presenter.close()


def gamma_from(black_cd_m2: float, grey_cd_m2: float, white_cd_m2: float) -> float:
    if not 0 <= black_cd_m2 < grey_cd_m2 < white_cd_m2:
        raise VepscopeError("The readings must rise from black through grey to white. Check them.")
    share = (grey_cd_m2 - black_cd_m2) / (white_cd_m2 - black_cd_m2)
    return math.log(share) / math.log(GREY_LEVEL / 255)
