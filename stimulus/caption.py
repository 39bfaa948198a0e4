"""Words for the patient, as pixels.

They are not left to PsychoPy's text: on Windows it draws through pyglet 1.4, whose fonts fail
from Python 3.12 on. This way the letters are also the same on every system.
"""

from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from stimulus.pictures import Pixels

_FONT = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")


def captioned(picture: Pixels, text: str) -> Pixels:
    """The picture with the text centred above the fixation point, in a grey that stands out."""
    height_px, width_px = picture.shape[:2]
    font = ImageFont.truetype(_FONT, height_px // 22)
    lines = [line for row in text.split("\n") for line in _wrapped(row, font, 0.9 * width_px)]
    image = Image.fromarray(picture)
    ImageDraw.Draw(image).multiline_text(
        (width_px // 2, height_px * 3 // 10),
        "\n".join(lines),
        fill="black" if picture.mean() > 100 else "grey",
        font=font,
        anchor="mm",
        align="center",
    )
    return np.asarray(image)


def _wrapped(text: str, font: ImageFont.FreeTypeFont, width_px: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and font.getlength(f"{lines[-1]} {word}") <= width_px:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
