"""Open the application's window, and run until it is closed."""

import gc
import logging
import signal
import sys
from logging.handlers import RotatingFileHandler
from pathlib import Path

from PyQt6.QtCore import QLibraryInfo, QTranslator
from PyQt6.QtGui import QScreen
from PyQt6.QtWidgets import QApplication

from vepscope.drawing.screen.style import darken
from vepscope.errors import VepscopeError
from vepscope.gui.shell import Shell
from vepscope.gui.tasks import explain
from vepscope.gui.workplace import Workplace
from vepscope.language import current_language
from vepscope.storage.preferences import LOG
from vepscope.storage.private import private_folder
from vepscope.storage.rig import Rig


def prepare_process(home: Path) -> None:
    """Keep a log, and load here what must not be loaded first on another thread."""
    handlers: list[logging.Handler] = [
        RotatingFileHandler(private_folder(home) / LOG, "a", 1 << 20, 1, "utf-8", delay=True)
    ]
    if sys.stderr:
        handlers.append(logging.StreamHandler())
    for handler in handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    logging.getLogger("vepscope").handlers = handlers
    if sys.platform == "win32":
        # A thread that loads it holds Windows' loader lock and waits for the GIL, and the
        # window's thread can hold the GIL and wait for that lock.
        import matplotlib.ft2font  # noqa: F401


def run_application(home: Path, **chosen: str | None) -> None:
    prepare_process(home)
    application = QApplication(["vepscope"])
    darken(application)
    place = Workplace(home, **chosen)
    window_lock = place.spool.claim("window")
    if window_lock is None:
        raise VepscopeError("vepscope is already open. Use that window, or close it first.")
    shell = Shell(place)
    translator = QTranslator()

    def translate_qt() -> None:
        """Its own dialogs and menus."""
        application.removeTranslator(translator)
        folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        if translator.load(f"qtbase_{current_language()}", folder):
            application.installTranslator(translator)

    translate_qt()
    place.settings_changed.connect(translate_qt)
    # PyQt's own answer to an exception in a slot is to abort.
    sys.excepthook = lambda kind, error, trace: shell.show_message(explain(error))
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would keep Python from seeing it.
    if operators_screen := screen_for_operator(place.rig):
        shell.setGeometry(operators_screen.availableGeometry())
    shell.showMaximized()
    gc.freeze()  # Or a collection would walk every loaded library, and hold a sweep up.
    application.exec()
    window_lock.release()


def screen_for_operator(rig: Rig | None) -> QScreen | None:
    """The main screen, unless that alone has the size of the patient's."""
    main = QApplication.primaryScreen()
    patients_px = rig and (rig.screen.width_px, rig.screen.height_px)
    others = [
        screen
        for screen in QApplication.screens()
        if (size := screen.size() * screen.devicePixelRatio())
        and (size.width(), size.height()) != patients_px
    ]
    return others[0] if others and main not in others else main
