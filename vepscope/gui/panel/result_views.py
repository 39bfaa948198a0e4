"""The averages, or in their place the view of a kind of test that has its own."""

from PyQt6.QtWidgets import QSizePolicy, QStackedWidget, QWidget

from vepscope.gui.panel.extras import ExtrasView
from vepscope.paradigms.interface.findings import Analysis, Snapshot


class ResultViews(QStackedWidget):
    """Shows `vep_views` or another test's view, which is loaded when it is first needed."""

    def __init__(self, vep_views: QWidget) -> None:
        super().__init__()
        self.extras = ExtrasView()
        self.extras.hide()
        self._shown: object = None
        self._vep_views = vep_views
        self._own: dict[str, QWidget] = {}
        self.addWidget(vep_views)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)

    def hasHeightForWidth(self) -> bool:
        """Or a view with wrapped text would take the height that it likes from its neighbours."""
        return False

    def show_other(self, source: Snapshot | Analysis) -> bool:
        """Whether `source` is of another test. The window places `extras`, which this fills."""
        state = source.paradigm.name, [(r.n_sweeps, r.channel, r.peaks) for r in source.results]
        if state != self._shown:
            self._shown, extras = state, source.paradigm.extras
            lines = extras.lines(source.results, source.findings)
            self.extras.show_extras(lines, extras.charts(source.results, source.findings))
            self.extras.setVisible(bool(lines))
        view: QWidget = self._vep_views
        if part := source.paradigm.view:
            if source.paradigm.name not in self._own:
                self._own[source.paradigm.name] = part.make_view()
                self.addWidget(self._own[source.paradigm.name])
            view = self._own[source.paradigm.name]
            part.show(view, source)
        self.setCurrentWidget(view)
        return view is not self._vep_views
