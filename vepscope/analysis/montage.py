"""Which channel is reported, and which lie to its left and right."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from acquisition.messages import Message
from vepscope.paradigms.interface.job import ChannelChoice
from vepscope.storage.rig import Signals

# Names of the 10-10 system, and of the Queen Square system (mid, left and right occipital).
_MIDLINE = ("oz", "mo")
_PAIRS = (("o1", "o2"), ("lo", "ro"), ("po7", "po8"), ("po3", "po4"), ("o9", "o10"))
_OCCIPITAL = {*_MIDLINE, *(site for pair in _PAIRS for site in pair)}
_NO_SITE = re.compile(r"(eeg|vep|ch|chan|channel)?\d*")


class Montage(NamedTuple):
    """`reported` and `lateral` (left, right) count the EEG channels from 0."""

    choice: ChannelChoice
    reported: int = 0
    lateral: tuple[int, int] | None = None


def choose_montage(
    names: Sequence[str], signals: Signals, asked: ChannelChoice | None, warnings: list[str]
) -> Montage:
    """What the user `asked` for stands, then what the rig says, and then what the names say."""
    sites = [_active_site(name) for name in names]
    pairs = [(sites.index(a), sites.index(b)) for a, b in _PAIRS if a in sites and b in sites]
    midlines = [sites.index(site) for site in _MIDLINE if site in sites]
    if signals.left in names and signals.right in names:
        pairs.insert(0, (names.index(signals.left), names.index(signals.right)))
    if signals.midline in names:
        midlines.insert(0, names.index(signals.midline))
    if asked != "named":
        warnings += [
            Message(
                "The rig names the channel {name}, which was not recorded as EEG. Correct "
                "[signals] in the rig file.",
                name=name,
            )
            for name in signals.placed
            if name not in names
        ]
    lateral = pairs[0] if pairs else None
    if asked == "named":
        return Montage("named", 0, lateral)
    if midlines and asked is None:
        return Montage("midline", midlines[0], lateral)
    if len(names) == 1:
        return Montage("only")
    if asked is None:
        warnings.append(
            Message(
                "The channel with the best SNR of {count} is reported, wherever on the head it "
                "lies. Name the occipital one with --channels.",
                count=len(names),
            )
        )
    return Montage("best", 0, lateral)


def _active_site(name: str) -> str | None:
    """`oz` of `EEG Oz-Fz`. Against another occipital site, a channel shows only a difference."""
    words = re.findall(r"[^\W_]+", name.casefold())
    sites = [word for word in words if not _NO_SITE.fullmatch(word)]
    return sites[0] if sites and _OCCIPITAL.isdisjoint(sites[1:]) else None
