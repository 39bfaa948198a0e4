"""Store a session's results and its report."""

from pathlib import Path

from vepscope.language import Language
from vepscope.paradigms.interface.findings import Analysis
from vepscope.storage.results import holds_signed


def save_results(session: Path, analysis: Analysis, language: Language = "en") -> None:
    if not holds_signed(session):  # Whether those still stand is for the review to say.
        analysis.save(session)  # First, so that a report that fails does not take them along.
    from vepscope.clinic.report.pdf import write_report

    write_report(session, language, analysis=analysis)
