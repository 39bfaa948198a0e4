"""Decide from the live results when a run has done its work, or must be done again."""

from collections import Counter

from stimulus.player import Command
from stimulus.protocol import Protocol
from stimulus.schedule import plan_blocks
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.interface.findings import Snapshot
from vepscope.recording.messages import ForBlock
from vepscope.storage.flips import Flip

_UNSETTLED = {"runs-disagree", "drift"}


class Pacer:
    """
    Attributes
    ----------
    rule_on : the stop rule may end runs. The operator can turn it off.
    """

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._paradigm = paradigm_of(protocol.kind)
        self._blocks = plan_blocks(protocol)
        self.rule_on = True
        self._flip: Flip | None = None  # The newest stimulus.
        self._n_shown = 0  # Stimuli in this showing of its block.
        self._kept_before: dict[int, int] = {}  # By block: the sweeps of its group's earlier runs.
        self._kept: Counter[tuple[str | None, str]] = Counter()
        self._ordered: set[int] = set()

    def see_flip(self, flip: Flip) -> None:
        if flip.event != "stimulus":
            return
        self._flip = flip
        if flip.changes == 1:
            self._n_shown = 0
            self._kept_before.setdefault(flip.block, self._kept[self._group(flip)])
            if self._protocol.stop:
                self._ordered.clear()
        self._n_shown += 1

    def see_snapshot(self, snapshot: Snapshot) -> ForBlock | None:
        """A segment is ordered again once at most, or a restless patient would never finish."""
        self._kept = Counter({(r.eye, r.condition): r.n_sweeps for r in snapshot.results})
        if self._flip is None or (block := self._flip.block) in self._ordered:
            return None
        if self._is_answered(self._flip, snapshot):
            order = ForBlock(Command.NEXT, block)
        elif self.rule_on and self._paradigm.has_enough(snapshot, self._group(self._flip)[0]):
            order = ForBlock(Command.ENOUGH, block)
        elif self._paradigm.is_spoiled(snapshot, self._protocol, block):
            order = ForBlock(Command.AGAIN, block)
        else:
            return None
        self._ordered.add(block)
        return order

    def _is_answered(self, flip: Flip, snapshot: Snapshot) -> bool:
        stop, group = self._protocol.stop, self._group(flip)
        if not (stop and self.rule_on):
            return False
        n_before = self._kept_before.get(flip.block, 0)
        is_last = self._blocks[flip.block - 1].run == self._protocol.runs
        if is_last and n_before < stop.min_sweeps:
            return False  # Nothing would replicate it, so it gives all that it can.
        # Each run must stand as a repeat of its own, though the answer comes from them all.
        n_kept = min(self._n_shown, self._kept[group] - n_before)
        return n_kept >= stop.min_sweeps and any(
            result.stopping
            and result.stopping.decision != "continue"
            and _UNSETTLED.isdisjoint(result.flags)
            for result in snapshot.results
            if (result.eye, result.condition) == group
        )

    def _group(self, flip: Flip) -> tuple[str | None, str]:
        block = self._blocks[flip.block - 1]
        return block.eye, self._protocol.conditions[block.condition].name
