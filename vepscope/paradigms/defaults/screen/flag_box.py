"""A result's flags by name, and its warnings in full."""

from PyQt6.QtWidgets import QFrame

from realtime.results import Result
from vepscope.drawing.screen.style import CAUTION
from vepscope.drawing.screen.widgets import column, paragraph, restyle, say
from vepscope.language import translate
from vepscope.paradigms.defaults.screen.words import FLAG_SIGN
from vepscope.paradigms.defaults.wording.text import name_flags


class FlagBox(QFrame):
    """Amber while there is a flag. A warning with no flag is only coloured text."""

    def __init__(self) -> None:
        super().__init__()
        self._said: tuple[tuple[str, ...], ...] = ((), ())
        self.names, self.sentences = paragraph(name="heading"), paragraph()
        layout = column(self.names, self.sentences, None)
        layout.setContentsMargins(9, 3, 9, 3)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.names.hide()

    def show_flags(self, result: Result | None) -> bool:
        """Whether anything has changed."""
        flags, warnings = (result.flags, result.warnings) if result else ((), ())
        if (flags, warnings) == self._said:
            return False
        if bool(flags) != bool(self._said[0]):
            restyle(self, "flagged" if flags else "")
        self._said = flags, warnings
        say(self.names, f"{FLAG_SIGN} {name_flags(flags)}" if flags else "", CAUTION)
        say(self.sentences, " ".join(map(translate, warnings)), "white" if flags else CAUTION)
        return True
