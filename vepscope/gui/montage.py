"""Where the electrodes go."""

from collections.abc import Mapping
from dataclasses import dataclass

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from vepscope.drawing.screen.style import BACKGROUND, DIM, INK, LINE, RAISED
from vepscope.language import tr
from vepscope.paradigms.defaults.wording.placement import describe_electrodes
from vepscope.storage import rig

# From above with the nose up, on a head of radius 1.
_PLACES = {
    "Fz": (0.0, -0.43),
    "Cz": (0.0, 0.0),
    "Pz": (0.0, 0.3),
    "POz": (0.0, 0.57),
    "Oz": (0.0, 0.86),
    "O1": (-0.27, 0.82),
    "O2": (0.27, 0.82),
    "PO3": (-0.29, 0.6),
    "PO4": (0.29, 0.6),
    "PO7": (-0.51, 0.69),
    "PO8": (0.51, 0.69),
    "P3": (-0.35, 0.42),
    "P4": (0.35, 0.42),
    "P7": (-0.69, 0.51),
    "P8": (0.69, 0.51),
}
_STANDARD_NAMES = {name.lower(): name for name in _PLACES}
# From behind, 4 cm above the inion and to each side of it.
_INION, _AROUND_INION = (0.0, 0.45), ((0.0, -0.15), (-0.6, 0.45), (0.6, 0.45))
_DOT_PX = 6


@dataclass(frozen=True)
class Electrode:
    label: str
    place: tuple[float, float]
    channel: str | None = None


@dataclass(frozen=True)
class Montage:
    caption: str
    electrodes: tuple[Electrode, ...]
    from_behind: bool = False


def _side_of(channel: str) -> int:
    """Its place in `_AROUND_INION`, if its name tells."""
    name = channel.lower()
    return 1 if "left" in name or "izq" in name else 2 if "right" in name or "der" in name else 0


def draw_montage(channels: tuple[str, ...], montage: rig.Montage | None) -> Montage:
    """Where the rig names no montage, the channels' names and number must tell the usual one."""
    if montage and montage.name not in ("oz", "inion"):
        return Montage(describe_electrodes(montage), ())
    named = {_STANDARD_NAMES[c.lower()]: c for c in channels if c.lower() in _STANDARD_NAMES}
    if montage.name == "inion" if montage else not named and len(channels) == len(_AROUND_INION):
        if sorted(map(_side_of, channels)) == [0, 1, 2]:
            channels = tuple(sorted(channels, key=_side_of))
        around = map(Electrode, channels, _AROUND_INION, channels)
        caption = tr(
            "From behind. Each electrode is 4 cm from the reference, on the inion. Ground at Fz."
        )
        return Montage(caption, (*around, Electrode(tr("Reference"), _INION)), from_behind=True)
    electrodes = [Electrode(name, _PLACES[name], channel) for name, channel in named.items()]
    if not named:
        electrodes.append(Electrode(": ".join(["Oz", *channels[:1]]), _PLACES["Oz"], *channels[:1]))
    for name, role in (("Fz", tr("Reference")), ("Cz", tr("Ground"))):
        if name not in named:
            electrodes.append(Electrode(f"{name}: {role}", _PLACES[name]))
    caption = tr("From above. Oz is a tenth of the way from the inion to the nasion.")
    return Montage(caption, tuple(electrodes))


class MontageView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.montage = Montage("", ())
        self._colours: Mapping[str, str] = {}
        self.setMinimumSize(220, 150)

    def show_montage(self, montage: Montage, colours: Mapping[str, str]) -> None:
        """`colours` are by channel."""
        self.montage, self._colours = montage, colours
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self.montage.electrodes:
            return
        radius_px = min(self.width() / 2.5, self.height() / 2.2)
        centre = QRectF(self.rect()).center() + QPointF(0, 0.05 * radius_px)

        def at(x: float, y: float) -> QPointF:
            return centre + QPointF(x, y) * radius_px

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            font = painter.font()
            font.setPixelSize(11)
            painter.setFont(font)

            def write(text: str, point: QPointF, colour: str) -> None:
                box = QRectF(0, 0, 200, 20)
                box.moveCenter(point)
                painter.setPen(QColor(colour))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

            painter.setPen(QPen(QColor(LINE), 2))
            painter.setBrush(QColor(BACKGROUND))
            for side in (-1, 1):
                painter.drawEllipse(at(side, 0), 0.08 * radius_px, 0.2 * radius_px)
            if not self.montage.from_behind:
                painter.drawPolygon(QPolygonF([at(-0.14, -0.97), at(0, -1.13), at(0.14, -0.97)]))
            painter.drawEllipse(centre, radius_px, radius_px)
            if self.montage.from_behind:
                painter.setPen(QPen(QColor(LINE), 1, Qt.PenStyle.DashLine))
                for place in _AROUND_INION:
                    painter.drawLine(at(*_INION), at(*place))
            write(tr("left"), at(-0.95, -0.85), DIM)
            write(tr("right"), at(0.95, -0.85), DIM)
            for electrode in self.montage.electrodes:
                point = at(*electrode.place)
                painter.setPen(QColor(DIM))
                painter.setBrush(QColor(self._colours.get(electrode.channel or "", RAISED)))
                painter.drawEllipse(point, _DOT_PX, _DOT_PX)
                down_px = (_DOT_PX + 8) * (1 if electrode.place == _INION else -1)
                write(electrode.label, point + QPointF(0, down_px), INK)
