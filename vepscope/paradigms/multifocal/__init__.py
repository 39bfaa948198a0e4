"""The multifocal VEP: a response for each sector of a dartboard."""

import json
from pathlib import Path
from typing import Any

from acquisition.messages import Message
from stimulus.protocol import Protocol
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.paradigms.interface.paradigm import Paradigm
from vepscope.storage.folder import RESULTS

# A segment that has lost this share of its time is spoiled.
_SPOILED_SHARE = 0.35


class Multifocal(Paradigm):
    def finding_types(self) -> dict[str, Any]:
        from realtime.multifocal.results import Field

        return {"field": Field}

    def as_signed(self, finding: Any) -> Any:
        """Its numbers of sectors and runs come back from the file as text.

        An empty `pooled` is left out, since earlier releases signed maps without that key.
        """
        finding = {key: value for key, value in finding.items() if value or key != "pooled"}
        plots = {name: _by_number(plot) for name, plot in finding["plots"].items()}
        return finding | {"lost_s": _by_number(finding.get("lost_s", {})), "plots": plots}

    def is_spoiled(self, snapshot: Snapshot, protocol: Protocol, block: int) -> bool:
        lost_s = snapshot.findings["field"].lost_s.get(block, 0.0)
        return protocol.is_concurrent and lost_s > _SPOILED_SHARE * protocol.run_s

    def has_enough(self, snapshot: Snapshot, eye: str | None) -> bool:
        found = snapshot.findings["field"].of_eye(eye)
        return found is not None and found.needed_s == 0

    def draw_change(self, figure: Any, session: Path) -> None:
        from vepscope.paradigms.multifocal.figure import draw_course
        from vepscope.paradigms.multifocal.visits import course_of

        if course := course_of(session, json.loads((session / RESULTS).read_bytes())):
            draw_course(figure, course)


def _by_number(values: dict[Any, float]) -> dict[int, float]:
    return {int(number): value for number, value in values.items()}


PARADIGM = Multifocal(
    "multifocal",
    Message("Multifocal"),
    ("field",),
    has_sweeps=False,
    has_norms_inside=True,
    demo_s=120.0,
)
