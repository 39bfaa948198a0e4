"""A picture that fills the room that it is given, and asks for none."""

import io
from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def image_of(figure: "Figure", width_px: float) -> QImage:
    """Any thread can call this."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=width_px / figure.get_figwidth())
    return QImage.fromData(png.getvalue())


def dimmed(image: QImage) -> QImage:
    """White paper would dazzle in a dark room."""
    with QPainter(image) as painter:
        painter.fillRect(image.rect(), QColor(0, 0, 0, 80))
    return image


class Picture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setMinimumHeight(60)

    def show_image(self, image: QImage) -> None:
        self.image = image
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if self.image.isNull():
            return
        ratio = self.devicePixelRatioF()
        fitted = self.image.scaled(
            self.size() * ratio,
            Qt.AspectRatioMode.KeepAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        fitted.setDevicePixelRatio(ratio)
        spare = self.size() - fitted.deviceIndependentSize().toSize()
        with QPainter(self) as painter:
            painter.drawImage(spare.width() // 2, spare.height() // 2, fitted)
