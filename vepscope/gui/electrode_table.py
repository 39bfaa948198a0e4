"""Each electrode's live signal, beside the impedance that the operator has measured."""

from collections.abc import Mapping

from PyQt6.QtCore import QRegularExpression, pyqtSignal
from PyQt6.QtGui import QRegularExpressionValidator
from PyQt6.QtWidgets import QGridLayout, QLabel, QLineEdit, QWidget

from acquisition.messages import Message
from realtime.signal_quality import ElectrodeQuality
from vepscope.drawing.screen.style import BAD, CAUTION, GOOD
from vepscope.drawing.screen.widgets import label, plain_label, say
from vepscope.language import tr, translate
from vepscope.storage.visit import check_impedances

# They have an impedance and no channel. They are stored under these names in any language.
_OTHERS = (Message("Reference"), Message("Ground"))


def judge(quality: ElectrodeQuality | None) -> tuple[str, str]:
    """A verdict with its remedy, and its colour."""
    if quality is None:
        return tr("No samples are coming"), BAD
    colours = {None: GOOD, "mains": CAUTION, "noise": CAUTION}
    return translate(quality.verdict), colours.get(quality.fault, BAD)


class ElectrodeTable(QWidget):
    edited = pyqtSignal(arguments=[])

    def __init__(self, channels: tuple[str, ...], impedances_kohm: Mapping[str, float]) -> None:
        super().__init__()
        self.impedances: dict[str, QLineEdit] = {}
        self.cells: dict[str, tuple[QLabel, QLabel, QLabel]] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(4)
        grid.setHorizontalSpacing(14)
        grid.setColumnStretch(4, 1)
        headings = ("", tr("Impedance, kΩ"), tr("Noise"), tr("Mains"), tr("Signal"))
        for place, heading in enumerate(headings):
            grid.addWidget(label(heading, "hint"), 0, place)
        for place in (2, 3):
            grid.setColumnMinimumWidth(place, 56)
        number = QRegularExpressionValidator(
            QRegularExpression("[0-9]{0,4}([.,][0-9]{0,2})?"), self
        )
        for line, name in enumerate(dict.fromkeys((*channels, *_OTHERS)), start=1):
            field = self.impedances[name] = QLineEdit()
            field.setValidator(number)
            field.setFixedWidth(80)
            field.setText(f"{impedances_kohm[name]:g}" if name in impedances_kohm else "")
            field.textEdited.connect(self.edited)
            grid.addWidget(label(translate(name) if name in _OTHERS else name), line, 0)
            grid.addWidget(field, line, 1)
            if name in channels:
                self.cells[name] = (label(), label(), plain_label())
                for place, cell in enumerate(self.cells[name], start=2):
                    grid.addWidget(cell, line, place)

    def impedances_kohm(self) -> dict[str, float]:
        """Those that were typed, with a decimal point or comma."""
        texts = {name: field.text().replace(",", ".") for name, field in self.impedances.items()}
        return {name: float(text) for name, text in texts.items() if text.strip(".")}

    def impedance_faults(self) -> list[str]:
        typed = self.impedances_kohm().items()
        return check_impedances({translate(n) if n in _OTHERS else n: kohm for n, kohm in typed})

    def show_quality(self, qualities: Mapping[str, ElectrodeQuality]) -> None:
        for name, (noise, mains, verdict) in self.cells.items():
            quality = qualities.get(name)
            has_signal = quality is not None and not quality.flat
            noise.setText(f"{quality.noise_uv:.0f} µV" if quality and has_signal else "–")
            mains.setText(f"{quality.mains_uv:.0f} µV" if quality and has_signal else "–")
            say(verdict, *judge(quality))
