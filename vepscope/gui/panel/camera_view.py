"""What the camera sees of the patient's eye."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QFrame

from stimulus.player import Command
from vepscope.drawing.screen.picture import Picture
from vepscope.drawing.screen.style import BAD, CAUTION, GOOD
from vepscope.drawing.screen.widgets import button, column, plain_label, row, say
from vepscope.language import tr
from vepscope.recording.messages import EyeView


class CameraView(QFrame):
    command = pyqtSignal(str, arguments=["command"])

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.setMinimumWidth(270)
        self._jpeg = b""
        self.picture = Picture()
        self.state = plain_label()
        self.buttons = {
            "align": button(tr("Align"), lambda: self.command.emit(Command.ALIGN)),
            "photo": button(tr("Photo"), lambda: self.command.emit(Command.PHOTO)),
        }
        self.buttons["align"].setToolTip(tr("Show the whole frame, and find the eye again"))
        self.buttons["photo"].setToolTip(tr("Keep this picture in the session's folder"))
        for each in self.buttons.values():
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = column(self.state, row(self.picture, 1, column(*self.buttons.values(), None)), 1)
        layout.setContentsMargins(9, 9, 9, 9)
        self.setLayout(layout)

    def show_eye(self, eye: EyeView | None) -> None:
        self.setVisible(eye is not None)
        if eye is None:
            return
        say(self.state, *_describe(eye))
        if eye.jpeg != self._jpeg:
            self._jpeg = eye.jpeg
            self.picture.show_image(QImage.fromData(eye.jpeg))


def _describe(eye: EyeView) -> tuple[str, str]:
    if eye.aligning:
        return tr("Put the cross on the open eye"), CAUTION
    if eye.state == "unknown":
        return tr("No eye found: press Align"), CAUTION
    if eye.state == "closed":
        return tr("Eye closed"), BAD
    return (tr("Eye open"), GOOD) if eye.fixating else (tr("Looking away"), BAD)
