"""Make norms from sessions that the laboratory vouches for as healthy."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from acquisition.messages import Message, joined
from stimulus.frame_timing import refresh_differs
from vepscope.clinic.review.review import Review
from vepscope.errors import VepscopeError
from vepscope.paradigms import paradigm_of
from vepscope.paradigms.interface.findings import title_of
from vepscope.storage import folder
from vepscope.storage.norms import (
    GOOD_PEOPLE,
    MIN_PEOPLE,
    LeftOut,
    Norms,
    montage_of,
    placing_differs,
    stimulus_of,
)


def check_sessions(sessions: Sequence[Path]) -> folder.SessionInfo:
    """The first session's description, if all can stand in one reference."""
    infos = [folder.read_info(session) for session in sessions]
    if not infos:
        raise VepscopeError("Choose the sessions of the healthy people first.")
    first = infos[0]
    people: dict[object, Path] = {}
    for session, info in zip(sessions, infos, strict=True):
        simulated = info.rig.amplifier.is_simulated
        if (
            stimulus_of(info.protocol) != stimulus_of(first.protocol)
            or info.protocol.conditions != first.protocol.conditions
            or info.protocol.analysis.band_hz != first.protocol.analysis.band_hz
            or refresh_differs(info.rate_hz, first.rate_hz)
            or simulated != first.rig.amplifier.is_simulated
        ):
            raise VepscopeError(
                "{session} and {sessions} differ in stimulus or band, or only one is simulated. "
                "Build norms from one protocol at a time.",
                session=session,
                sessions=sessions[0],
            )
        if apart := placing_differs(info.rig, montage_of(first.rig), first.rig.screen.distance_cm):
            raise VepscopeError(
                "{session} and {first} differ in {names}. Build norms for each apart.",
                session=session,
                first=sessions[0],
                names=joined(", ", apart),
            )
        person = info.seed if simulated else info.patient.casefold()
        if person in people:
            raise VepscopeError(
                "{session} and {people} are of one person, who would count twice. Leave one out.",
                session=session,
                people=people[person],
            )
        people[person] = session
    if first.protocol.stimulus.cued:
        raise VepscopeError(
            "{kind} has nothing to make norms of. Give sessions of another protocol.",
            kind=first.protocol.kind.upper(),
        )
    if len(people) < MIN_PEOPLE:
        raise VepscopeError(
            "Norms need sessions of at least {min_people} people, better {good_people} or more, "
            "and these are of {count}.",
            min_people=MIN_PEOPLE,
            good_people=GOOD_PEOPLE,
            count=len(people),
        )
    return first


def make_norms(
    name: str, info: folder.SessionInfo, sessions: Iterable[Path], notes: list[str] | None = None
) -> Norms:
    """From each session as it was reviewed. `notes` get what was left out, and why."""
    analyses, people, left_out = [], [], []
    for session in sessions:
        review = Review(session)
        analyses.append(review.analysis)
        transient = [t for t in review.traces if t.main and "overlap" not in t.flags]
        people.append([t for t in transient if not t.needs_confirmation])
        if unconfirmed := [t for t in review.traces if t.main and t.needs_confirmation]:
            flagged = Message("a flagged peak of it, which nobody has confirmed")
            left_out.append(LeftOut(session=session.name, why=flagged))
        if notes is not None:
            notes += [
                Message(
                    "{session}: {title_of} is flagged ({names}), and is left out until its peak "
                    "is confirmed in the review.",
                    session=session,
                    title_of=title_of(trace.result),
                    names=", ".join(trace.flags),
                )
                for trace in unconfirmed
            ]
    part, made = paradigm_of(info.protocol.kind).norms, folder.now()
    name = name or f"{info.protocol.name}, {made[:10]}"
    part.build(name, info.protocol, analyses, people)  # A session that is unfit says so itself.
    for index, why in sorted(part.misfits(analyses, people).items(), reverse=True):
        if len(analyses) > MIN_PEOPLE:
            session = Path(analyses.pop(index).input)
            del people[index]
            left_out.append(LeftOut(session=session.name, why=why))
            if notes is not None:
                notes.append(Message("{name} is left out: {why}.", name=session, why=why))
    return Norms(
        name=name,
        made=made,
        simulated=analyses[0].simulated,
        protocol=info.protocol,
        rate_hz=info.rate_hz,
        band_hz=analyses[0].band_hz,
        montage=montage_of(info.rig),
        distance_cm=info.rig.screen.distance_cm,
        left_out=tuple(left_out),
        **part.build(name, info.protocol, analyses, people),
    )
