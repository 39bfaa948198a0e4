"""Someone at the application's window, and a station that does what a test says."""

import threading
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QFileDialog, QMessageBox

from vepscope.gui.shell import Shell
from vepscope.gui.workplace import Workplace
from vepscope.recording.detached.spool import Spool

AWKWARD = '=Ñuño <b>O\'Hara</b> & "hijos" ../1/2'


class Operator:
    def __init__(self, qtbot, monkeypatch, home, **chosen):
        self._qtbot, self._monkeypatch = qtbot, monkeypatch
        self.place = Workplace(home, **chosen)
        self.course = self.place.course
        self.shell = Shell(self.place)
        self.shell.show()
        qtbot.waitUntil(self.shell.isActiveWindow)
        self.wait()

    @property
    def page(self):
        return self.shell.page

    @property
    def message(self):
        return self.shell.message.text()

    def wait(self, condition=lambda: True):
        """Until it holds, and the window has no work left."""
        place = self.place
        self._qtbot.waitUntil(
            lambda: bool(condition()) and not place.quick.doing and not place.slow.doing,
            timeout=120_000,
        )
        QApplication.sendPostedEvents()  # New widgets are shown and laid out by posted events.

    def click(self, widget):
        self._qtbot.waitUntil(widget.isVisible, timeout=30_000)
        assert widget.isEnabled()
        # A check box answers only over its text.
        spot = widget.rect().center()
        spot.setX(10)
        self._qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=spot)
        self.wait()

    def open(self, name):
        self.click(self.shell.tabs[name])

    def type(self, field, text):
        field.selectAll()
        if text.isascii():
            self._qtbot.keyClicks(field, text)
        else:  # Qt's tests have no keys for these.
            (getattr(field, "insertPlainText", None) or field.insert)(text)

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.shell.activateWindow()
        self._qtbot.waitUntil(self.shell.isActiveWindow)
        self._qtbot.keyClick(self.shell, key, modifier)

    def pick(self, box, value):
        box.setCurrentIndex(box.findData(value))
        box.activated.emit(box.currentIndex())
        self.wait()

    def answer(self, yes):
        """Returns the question."""
        (box,) = [box for box in self.shell.findChildren(QMessageBox) if box.isVisible()]
        assert box.textFormat() == Qt.TextFormat.PlainText
        question = box.text()
        next(b for b in box.buttons() if (b is box.defaultButton()) != yes).click()
        self.wait()
        return question

    def will_choose(self, path):
        """In the next file dialog, of whatever kind."""
        answers = {
            "getOpenFileName": (str(path), ""),
            "getOpenFileNames": ([str(path)], ""),
            "getSaveFileName": (str(path), ""),
            "getExistingDirectory": str(path),
        }
        for name, answer in answers.items():
            self._monkeypatch.setattr(QFileDialog, name, lambda *_, answer=answer, **__: answer)

    def admit(self, code="P1"):
        page = self.page
        self.click(page.new)
        self.type(page.code, code)
        for widget in (page.consent, page.answers["no"], page.go_on):
            self.click(widget)

    def start(self):
        """Confirm the seat and the electrodes, if asked, and press Start."""
        if self.page.moved.isVisible() and not self.page.moved.isChecked():
            self.click(self.page.moved)
        self.click(self.page.start)

    def leave(self):
        """As if the window had died."""
        self.course.detach()
        self.place.quick.close()
        self.place.slow.close()
        self.shell.hide()
        self.shell.deleteLater()


class StandInStation:
    """Stands in for `subprocess.Popen`. `spool` is the station's side of the folder."""

    def __init__(self, command, **options):
        self.spool = Spool(Path(command[-1]))
        self.order = self.spool.read_order()
        self.returncode = None
        self._ended = threading.Event()

    def wait(self):
        self._ended.wait()

    def end(self, ending=None):
        if ending:
            self.spool.write_ending(ending)
        self.returncode = 0
        self._ended.set()
