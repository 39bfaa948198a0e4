"""Decide which of an amplifier's channels are the EEG, the photodiode and the triggers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from acquisition.messages import Message
from acquisition.types import MICROVOLTS_PER_UNIT, Channel
from vepscope.errors import VepscopeError
from vepscope.storage.folder import Layout
from vepscope.storage.rig import Signals


def name_sites(channels: Sequence[Channel], sites: Mapping[str, str]) -> tuple[Channel, ...]:
    """Call each input of a montage after the place of its electrode."""
    names = [channel.name for channel in channels]
    for name, site in sites.items():
        if name not in names:
            raise VepscopeError(
                "The amplifier has no channel “{name}”. It has: {names}. Correct [[montages]] in "
                "the rig file.",
                name=name,
                names=", ".join(names),
            )
        if site in names and site not in sites:
            raise VepscopeError(
                "The montage calls {name} “{site}”, and another channel has that name. Correct "
                "[[montages]] in the rig file.",
                name=name,
                site=site,
            )
    return tuple(replace(each, name=sites.get(each.name, each.name)) for each in channels)


def choose_layout(sfreq_hz: float, channels: Sequence[Channel], signals: Signals) -> Layout:
    by_name = {channel.name: channel for channel in channels}
    for name in (*signals.eeg, *signals.placed, *filter(None, [signals.photodiode])):
        if name not in by_name:
            raise VepscopeError(
                "The amplifier has no channel {name!r}. It has: {names}. Correct [signals] in the "
                "rig file.",
                name=name,
                names=", ".join(by_name),
            )
    eeg = signals.eeg or tuple(
        channel.name
        for channel in channels
        if channel.kind in ("eeg", None) and channel.name != signals.photodiode
    )
    if not eeg:
        raise VepscopeError(
            "None of the channels ({names}) is marked as EEG. List the EEG channels as eeg in "
            "[signals] of the rig file.",
            names=", ".join(by_name),
        )
    for name in eeg:
        if by_name[name].unit not in MICROVOLTS_PER_UNIT:
            raise VepscopeError(
                "Channel {name!r} does not say that it is in V, mV or uV (it says {unit}). Set "
                "unit in [amplifier] of the rig file, or list only the EEG channels as eeg in "
                "[signals].",
                name=name,
                unit=by_name[name].unit or Message("nothing"),
            )
    return Layout(
        sfreq_hz=sfreq_hz, channels=tuple(channels), eeg=eeg, photodiode=signals.photodiode
    )


def trigger_column(channels: Sequence[Channel]) -> int:
    columns = [index for index, channel in enumerate(channels) if channel.kind == "trigger"]
    if len(columns) != 1:
        raise VepscopeError(
            "The rig has an Arduino, and the amplifier has {count} trigger channels among: "
            "{names}. Set trigger_channel or marker_stream in [amplifier] of the rig file, or "
            "turn the amplifier's digital inputs on.",
            count=len(columns) or Message("no"),
            names=", ".join(channel.name for channel in channels),
        )
    return columns[0]
