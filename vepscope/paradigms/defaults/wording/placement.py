"""Tests, stations and montages, as the operator knows them."""

from stimulus.protocol import Protocol
from vepscope.language import tr, translate
from vepscope.storage.rig import Montage, Rig


def montage_title(name: str) -> str:
    """A laboratory's own montage goes by its name."""
    titles = {"oz": "Oz–Fz", "inion": tr("around the inion"), "perg": tr("at the eyes")}
    titles["perg-oz"] = f"{titles['perg']} + {titles['oz']}"
    return titles.get(name, name)


def describe_electrodes(montage: Montage) -> str:
    """Where each electrode goes, and into which input."""
    standard = {
        "oz": tr("Active electrode at Oz, reference at Fz, ground at Cz."),
        "inion": tr(
            "Active electrodes 4 cm above the inion and 4 cm to each side of it, reference on the "
            "inion, ground at Fz."
        ),
        "perg": tr(
            "Active electrode at each lower eyelid, its reference at the outer corner of the same "
            "eye, ground on the forehead."
        ),
    }
    standard["perg-oz"] = f"{standard['perg']} {standard['oz']}"
    parts = [montage.note or standard.get(montage.name, "")]
    if montage.inputs:
        pairs = zip(montage.eeg, montage.inputs, strict=True)
        leads = ", ".join(f"{site} → {channel}" for site, channel in pairs)
        parts.append(tr("Leads: {leads}.", leads=leads))
    return " ".join(filter(None, parts))


def describe_placement(rig: Rig) -> str:
    """In brief, of a rig that has been placed."""
    distance = f"{rig.screen.distance_cm:g} cm"
    return f"{distance}, {montage_title(rig.montage.name)}" if rig.montage else distance


def describe_seat(rig: Rig) -> str:
    """Of a rig that has been placed."""
    seat = tr(
        "Seat the patient with the eyes {cm:g} cm from the screen.", cm=rig.screen.distance_cm
    )
    return f"{seat} {rig.station.note}".strip()


def describe_moves(rig: Rig, before: Rig | None) -> list[str]:
    """What the operator must do to get from one placed rig to the next, or from none."""
    moves = []
    if before is None:
        moves.append(describe_seat(rig))
    elif (from_cm := before.screen.distance_cm) != rig.screen.distance_cm:
        move = tr(
            "Move the patient from {before:g} cm to {cm:g} cm from the screen, and check that "
            "their glasses suit that distance.",
            before=from_cm,
            cm=rig.screen.distance_cm,
        )
        moves.append(f"{move} {rig.station.note}".strip())
    if rig.montage and (before is None or before.montage != rig.montage):
        name = montage_title(rig.montage.name)
        lead = tr("Change the montage: {name}." if before else "Montage: {name}.", name=name)
        moves.append(f"{lead} {describe_electrodes(rig.montage)}".strip())
    return moves


def title_of(protocol: Protocol) -> str:
    """What a clinician calls it."""
    return translate(protocol.title) if protocol.title else protocol.name
