"""Small parts of every screen. Qt would read markup in a label or a tooltip; these never do."""

import html
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from vepscope.language import tr

# None is empty space that stretches; a number is the stretch of the part that it follows.
Part = QWidget | QLayout | int | None
Box = TypeVar("Box", bound=QBoxLayout)


def plain_label(style: str = "", name: str = "") -> QLabel:
    """Shows its text as typed, and never makes the window wider."""
    shown = label("", name)
    shown.setStyleSheet(style)
    shown.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return shown


def label(text: str = "", name: str = "") -> QLabel:
    """As wide as its text."""
    shown = QLabel()
    shown.setObjectName(name)
    shown.setTextFormat(Qt.TextFormat.PlainText)
    shown.setText(text)
    return shown


def paragraph(text: str = "", name: str = "") -> QLabel:
    shown = label(text, name)
    shown.setWordWrap(True)
    shown.setMinimumWidth(1)  # Or one long word, such as a path, would widen the window.
    return shown


def tooltip(text: str) -> str:
    return f"<p>{html.escape(text)}</p>" if text else ""


def tint(shown: QLabel, colour: str) -> None:
    if shown.styleSheet() != (style := colour and f"color: {colour}"):
        shown.setStyleSheet(style)


def say(shown: QLabel, text: str, colour: str = "") -> None:
    """Set a label's text and colour, and hide it while it has none."""
    shown.setText(text)
    tint(shown, colour)
    if shown.parent() or not text:  # With no parent yet, it would flash up as a window.
        shown.setVisible(bool(text))


def restyle(widget: QWidget, name: str) -> None:
    """Give it the look of another name in the style sheet."""
    widget.setObjectName(name)
    if style := widget.style():
        style.unpolish(widget)
        style.polish(widget)
    widget.setStyleSheet("")  # Has its margins worked out again.


def discard(widget: QWidget) -> None:
    widget.hide()
    widget.deleteLater()


def button(text: str, act: Callable[[], object], name: str = "") -> QPushButton:
    pressed = QPushButton(text)
    pressed.setObjectName(name)
    pressed.clicked.connect(lambda: act())
    return pressed


def choice(options: Iterable[tuple[str, object]] = ()) -> QComboBox:
    """`options` are each a text and the value that it stands for."""
    box = QComboBox()
    offer(box, options)
    return box


def offer(box: QComboBox, options: Iterable[tuple[str, object]], value: object = None) -> None:
    """Replace the options and choose `value`, or else the first, with no signal."""
    box.blockSignals(True)
    box.clear()
    for text, option in options:
        box.addItem(text, option)
        if option == value:
            box.setCurrentIndex(box.count() - 1)
    box.blockSignals(False)


def row(*parts: Part) -> QHBoxLayout:
    return _fill(QHBoxLayout(), parts)


def column(*parts: Part) -> QVBoxLayout:
    return _fill(QVBoxLayout(), parts)


def form(*fields: tuple[str, QWidget | QLayout]) -> QFormLayout:
    layout = QFormLayout()
    layout.setVerticalSpacing(8)
    layout.setHorizontalSpacing(18)
    layout.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    for name, field in fields:
        layout.addRow(label(name, "hint"), field)
    return layout


def holder(layout: QLayout, name: str = "") -> QWidget:
    """A widget around a layout, which can then be hidden or styled as a whole."""
    widget = QWidget()
    widget.setObjectName(name)
    widget.setLayout(layout)
    return widget


def card(heading: str, *parts: Part) -> QFrame:
    frame = QFrame()
    frame.setObjectName("card")
    layout = column(label(heading, "heading"), *parts) if heading else column(*parts)
    layout.setContentsMargins(14, 12, 14, 12)
    frame.setLayout(layout)
    return frame


def scrolled(*parts: Part) -> QScrollArea:
    """For content of any length, which must never make the window taller."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holder(column(*parts, None), "scrolled"))
    return area


def confirm(parent: QWidget, question: str, answer: str, act: Callable[[], object]) -> None:
    """Ask without blocking. `answer` is on the button that calls `act`; Enter cancels."""
    box = QMessageBox(parent)
    box.setWindowTitle("vepscope")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.addButton(button(answer, act), QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(tr("Cancel"), QMessageBox.ButtonRole.RejectRole))
    box.open()


class Table(QTreeWidget):
    """Rows of plain text, chosen whole."""

    def __init__(self, *headings: str) -> None:
        super().__init__()
        self.setHeaderLabels(headings)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setAllColumnsShowFocus(True)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.items: list[QTreeWidgetItem] = []

    def fill(self, rows: Iterable[Sequence[str]]) -> None:
        """Replace the rows, with no signal."""
        self.blockSignals(True)
        self.clear()
        self.items = [QTreeWidgetItem([" ".join(cell.split()) for cell in cells]) for cells in rows]
        self.addTopLevelItems(self.items)
        self.blockSignals(False)
        for index in range(self.columnCount() - 1):
            self.resizeColumnToContents(index)
            self.setColumnWidth(index, min(self.columnWidth(index) + 6, 260))

    def chosen(self) -> list[int]:
        return sorted(self.indexOfTopLevelItem(item) for item in self.selectedItems())

    def choose(self, index: int) -> None:
        self.setCurrentItem(self.items[index])


def _fill(layout: Box, parts: Iterable[Part]) -> Box:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(8)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, int):
            layout.setStretch(layout.count() - 1, part)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout
