"""A session's stored figures, and the earlier reports that must outlive a new one."""

import json
from pathlib import Path

from acquisition.append_file import write_atomically
from vepscope.clinic.review.review import Review
from vepscope.clinic.review.state import printed_figures
from vepscope.storage.folder import RESULTS
from vepscope.storage.results import MALFORMED, REPORT, Content, keep_numbered


def read_results(session: Path) -> Content:
    """Empty if the file is missing or damaged: it can always be made again."""
    try:
        content = json.loads((session / RESULTS).read_bytes())
        _figures(content), _figures(_reported(content)), _is_signed(content)
    except (FileNotFoundError, *MALFORMED):
        return {}
    return content


def write_results(session: Path, stored: Content, content: Content) -> None:
    if json.dumps(stored | {"input": ""}) != json.dumps(content | {"input": ""}):
        write_atomically(session / RESULTS, f"{json.dumps(content)}\n".encode())


def reports_other_figures(stored: Content, content: Content) -> bool:
    return bool(stored) and _figures(_reported(stored)) != _figures(_reported(content))


def keep_earlier(review: Review, stored: Content, content: Content) -> None:
    """Copy under a number what `content` and its report should not simply replace."""
    if _is_superseded(stored, content):
        keep_numbered(review.session, RESULTS, REPORT)
    elif review.record.signature and not review.signed and "review" not in stored:
        keep_numbered(review.session, REPORT)  # Signed, and then its results were removed.


def _figures(content: Content) -> str:
    """As text, since a map's sector numbers come back from the file as text."""
    return json.dumps(printed_figures(content))


def _reported(content: Content) -> Content:
    return content.get("review") or content


def _is_signed(content: Content) -> bool:
    signature = _reported(content).get("signature")
    return bool(signature and signature["valid"])


def _is_superseded(stored: Content, content: Content) -> bool:
    if not stored:
        return False
    if _figures(stored) != _figures(content):
        return True
    review = stored.get("review")
    # Another laboratory's review comes without this key, and is held in no other file.
    final = review and (_is_signed(stored) or "signature" not in review)
    return bool(final) and json.dumps(review) != json.dumps(content.get("review"))
