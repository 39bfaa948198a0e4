"""Store a session's results and its report."""

from pathlib import Path

from vepscope.analysis.run import Analysis
from vepscope.language import Language


def save_results(session: Path, analysis: Analysis, language: Language = "en") -> None:
    analysis.save(session)  # First, so that a report that fails does not take the figures along.
    from vepscope.report.pdf import write_report

    write_report(session, language, analysis=analysis)
