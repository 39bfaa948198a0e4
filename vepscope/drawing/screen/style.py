"""How the operator's windows look: dim, so that they do not light the patient's room."""

from pathlib import Path

from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

from vepscope.drawing.colours import ON_SCREEN

BACKGROUND, CARD, RAISED, LINE = "#101317", "#191d23", "#2a313a", "#39414b"
INK, DIM, FAINT = "#dfe3e8", "#8d96a1", "#555d67"
GOOD, CAUTION, BAD, ACCENT = "#7fcf9a", "#f0c46c", "#ff8080", "#2f6690"
EYE_COLOURS = ON_SCREEN
_ICONS = (Path(__file__).parent / "icons").as_posix()

STYLE = f"""
QWidget {{ color: {INK}; font-size: 13px; }}
QWidget:disabled {{ color: {FAINT}; }}
#panel, QMessageBox {{ background: {BACKGROUND}; }}
#card {{ background: {CARD}; border-radius: 6px; }}
#title {{ font-size: 20px; }}
#heading {{ font-size: 15px; font-weight: 600; }}
#hint {{ color: {DIM}; }}
#alarm, #notice, #caution {{ color: white; padding: 8px; border-radius: 6px; font-size: 14px; }}
#alarm {{ background: #7a1f1f; }}
#notice {{ background: #1f4733; }}
#caution {{ background: #54420f; }}
#flagged {{ background: #54420f; border-radius: 6px; }}
#badge {{
    color: {CAUTION}; border: 1px solid {CAUTION}; border-radius: 4px; padding: 3px 8px;
    font-size: 12px; font-weight: 600;
}}
QPushButton {{
    background: {RAISED}; border: 1px solid transparent; border-radius: 6px; padding: 6px 12px;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {DIM}; outline: none; }}
QPushButton:checked, QPushButton#main {{ background: {ACCENT}; }}
QPushButton#start, QPushButton#pause, QPushButton#stop, QPushButton#main {{
    padding: 9px 22px; font-size: 15px;
}}
QPushButton#start {{ background: #23683f; }}
QPushButton#stop {{ background: #8a2c2c; }}
QPushButton:disabled, QPushButton#start:disabled, QPushButton#stop:disabled,
QPushButton#main:disabled {{ background: #1e232a; color: {FAINT}; }}
QPushButton#tab {{
    background: none; color: #aab2bc; border: none; border-radius: 0; padding: 11px 10px 9px;
    border-bottom: 3px solid transparent; font-size: 14px;
}}
QPushButton#tab:hover, QPushButton#tab:focus {{ color: {INK}; }}
QPushButton#tab:checked {{ color: white; border-bottom-color: #6cb4f0; }}
QPushButton#tab:disabled {{ color: {FAINT}; }}
#bar {{ background: {CARD}; }}
QLineEdit, QPlainTextEdit, QAbstractItemView {{
    background: {BACKGROUND}; border: 1px solid {LINE}; border-radius: 4px;
    selection-background-color: {ACCENT}; selection-color: white;
}}
QLineEdit {{ padding: 5px; }}
QLineEdit:focus, QPlainTextEdit:focus, QAbstractItemView:focus {{ border-color: #6cb4f0; }}
QLineEdit:read-only {{ border-color: {CARD}; }}
QAbstractSpinBox {{ min-height: 26px; }}
QComboBox {{
    background: {RAISED}; border: 1px solid transparent; border-radius: 6px; padding: 6px 10px;
}}
QComboBox:hover, QComboBox:focus {{ border-color: {DIM}; }}
QComboBox::drop-down {{ border: none; width: 24px; }}
QComboBox::down-arrow {{ image: url("{_ICONS}/down.svg"); width: 12px; }}
QAbstractItemView {{ outline: none; }}
QAbstractItemView::item {{ padding: 4px 6px; }}
QAbstractItemView::item:selected {{ background: {ACCENT}; color: white; }}
QHeaderView {{ border: none; }}
QHeaderView::section {{ background: {CARD}; color: {DIM}; border: none; padding: 4px 8px; }}
QCheckBox, QRadioButton {{ spacing: 8px; padding: 3px 0; }}
QCheckBox::indicator, QRadioButton::indicator, QAbstractItemView::indicator {{
    width: 14px; height: 14px; border: 2px solid {DIM}; border-radius: 3px;
    background: {BACKGROUND};
}}
QRadioButton::indicator {{ border-radius: 9px; }}
QCheckBox::indicator:checked, QRadioButton::indicator:checked,
QAbstractItemView::indicator:checked {{ background: #6cb4f0; border-color: #6cb4f0; }}
QRadioButton::indicator:checked {{ border-color: white; }}
QCheckBox::indicator:checked, QAbstractItemView::indicator:checked {{
    image: url("{_ICONS}/tick.svg");
}}
QCheckBox::indicator:checked:disabled {{ background: {FAINT}; }}
QCheckBox:focus, QRadioButton:focus {{ color: white; }}
QCheckBox::indicator:disabled, QRadioButton::indicator:disabled {{ border-color: {LINE}; }}
QProgressBar {{ background: {BACKGROUND}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {GOOD}; border-radius: 3px; }}
QScrollArea, #scrolled {{ background: transparent; border: none; }}
QFileDialog QToolButton {{ background: {DIM}; border-radius: 4px; padding: 3px; }}
QToolTip {{ background: {RAISED}; color: {INK}; border: 1px solid {LINE}; padding: 4px; }}
"""


def darken(application: QApplication) -> None:
    """For what the style sheet does not reach, such as scroll bars, menus and spin boxes."""
    application.setStyle("Fusion")
    palette = QPalette(QColor(RAISED), QColor(BACKGROUND))
    role = QPalette.ColorRole
    for part, colour in ((role.Base, BACKGROUND), (role.Highlight, ACCENT), (role.Text, INK)):
        palette.setColor(part, QColor(colour))
    palette.setColor(role.PlaceholderText, QColor(FAINT))
    application.setPalette(palette)
