"""The views that stand in for the VEP's in a multifocal or an SSVEP test."""

from PyQt6.QtWidgets import QSizePolicy, QStackedWidget, QWidget

from vepscope.analysis.run import Analysis, Snapshot


class ResultViews(QStackedWidget):
    """Shows `vep_views` or another test's view, which is loaded when it is first needed."""

    def __init__(self, vep_views: QWidget) -> None:
        super().__init__()
        self._vep_views = vep_views
        self.addWidget(vep_views)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)

    def hasHeightForWidth(self) -> bool:
        """Or a view with wrapped text would take the height that it likes from its neighbours."""
        return False

    def show_other(self, source: Snapshot | Analysis) -> bool:
        """Whether `source` is of another test."""
        view: QWidget = self._vep_views
        if (field := source.field) is not None:
            from vepscope.panel.field_view import FieldView

            view = field_view = self.findChild(FieldView) or FieldView()
            field_view.show_field(field)
        elif (ssvep := source.ssvep) is not None:
            from vepscope.panel.ssvep_view import SsvepView

            view = ssvep_view = self.findChild(SsvepView) or SsvepView()
            ssvep_view.show_ssvep(ssvep, finished=isinstance(source, Analysis))
        if self.indexOf(view) < 0:
            self.addWidget(view)
        self.setCurrentWidget(view)
        return view is not self._vep_views
