"""Measure each input, and sort the results into tables of what may be averaged together."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from statistics import mean, stdev
from typing import Any

import numpy as np

from acquisition.messages import Message, joined
from realtime.errors import AnalysisError
from realtime.results import Result
from vepscope.analysis.options import Options
from vepscope.analysis.runner import Run, checked
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import title_of
from vepscope.paradigms.interface.job import Job
from vepscope.research.bench.record import prepare_averaged
from vepscope.research.group.snr import snr_and_gain
from vepscope.version import __version__

# Clocks differ by less, and the nearest rates that one screen can show by more.
_SAME_RATE_SHARE = 0.01


@dataclass(frozen=True, kw_only=True)
class Heading:
    """What the people of one table have in common. Field names are keys of the JSON."""

    kind: str
    stimulus_hz: float | None
    eye: str | None
    condition: str
    main_peak: str
    band_low_hz: float
    band_high_hz: float
    calibrated: bool
    simulated: bool

    def is_like(self, other: "Heading") -> bool:
        rates_hz = self.stimulus_hz or 0, other.stimulus_hz or 0
        same = replace(self, stimulus_hz=other.stimulus_hz) == other
        return same and math.isclose(*rates_hz, rel_tol=_SAME_RATE_SHARE)


@dataclass(frozen=True, kw_only=True)
class Cell:
    """One person's channel by one method. Without a response it has no measurement."""

    person: str
    input: str
    channel: str
    method: str
    n_sweeps: int
    response_present: bool
    latency_ms: float | None
    latency_ci_low_ms: float | None
    latency_ci_high_ms: float | None
    amplitude_uv: float | None
    snr_db: float | None
    gain: float | None
    flags: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    heading: Heading
    cells: list[Cell] = field(default_factory=list)

    def columns(self) -> dict[tuple[str, str], list[Cell]]:
        """By channel and method."""
        channels = list(dict.fromkeys(cell.channel for cell in self.cells))
        columns: dict[tuple[str, str], list[Cell]] = {}
        for cell in sorted(self.cells, key=lambda cell: channels.index(cell.channel)):
            columns.setdefault((cell.channel, cell.method), []).append(cell)
        return columns


def spread(cells: Sequence[Cell], name: str) -> tuple[float | None, float | None, int]:
    """The mean, the sample SD and the number of the cells that have this measurement."""
    values = [value for cell in cells if (value := getattr(cell, name)) is not None]
    return mean(values) if values else None, stdev(values) if values[1:] else None, len(values)


def flags_of(cells: Sequence[Cell]) -> tuple[str, ...]:
    return tuple(sorted({flag for cell in cells for flag in cell.flags}))


class Study:
    """`inputs` are all that will be added."""

    def __init__(self, inputs: Sequence[Path], methods: Sequence[str], options: Options) -> None:
        self.methods = tuple(methods)
        self.tables: list[Table] = []
        self.errors: list[dict[str, Any]] = []
        # Every channel is reported, so no warning is due about the choice of one.
        self._options = replace(options, channels=options.channels or ("best",))
        self._names = _names({path.resolve() for path in inputs})
        self._people: dict[Path, str] = {}
        self._notes: dict[str, list[str]] = {}

    def add(self, path: Path) -> None:
        if path.resolve() in self._people:
            raise VepscopeError("{path} is given twice. It is counted once.", path=path)
        job = prepare_averaged(path, self._options)
        if job.recording.is_averaged:
            raise VepscopeError(
                "{path} holds averages, and the methods need sweeps. Give the recording.", path=path
            )
        person = job.session.patient if job.session else self._names[path.resolve()]
        plain = _by_channel(job, "mean")
        if not any(result.n_sweeps for result in plain.values()):
            checked(Run(job).finish())
        notes = list(job.warnings)
        for method in self.methods:
            try:
                results = plain if method == "mean" else _by_channel(job, method)
            except AnalysisError as error:
                notes.append(Message("{method} is left out: {cause}", method=method, cause=error))
                continue
            if method == "wiener-dd" and all(mark.kind != "rest" for mark in job.marks):
                notes.append(
                    Message("No rest is marked, so wiener-dd takes its noise from the sweeps.")
                )
            for key, result in results.items():
                cell = _cell(person, path, result, plain[key], job)
                self._table_for(_heading(job, result)).cells.append(cell)
                notes += _notes(result, plain[key])
        self._people[path.resolve()] = person
        for text in dict.fromkeys(notes):
            self._notes.setdefault(text, []).append(person)

    @property
    def warnings(self) -> list[str]:
        """What holds for everyone is said once, with no names."""
        found = [
            text
            if len(who) == len(self._people)
            else joined(": ", [", ".join(dict.fromkeys(who)), text])
            for text, who in self._notes.items()
        ]
        for table in self.tables:
            people = Counter({cell.input: cell.person for cell in table.cells}.values())
            found += [
                Message(
                    "{person} has {count} rows in one table, and each counts in its mean and SD. "
                    "Give one input for each person and rate.",
                    person=person,
                    count=count,
                )
                for person, count in people.items()
                if count > 1
            ]
        return list(dict.fromkeys(found))

    def to_json(self) -> dict[str, Any]:
        people, group = [], []
        for number, table in enumerate(self.tables, 1):
            head = {"table": number, **asdict(table.heading)}
            people += [_rounded(head | asdict(cell)) for cell in table.cells]
            for (channel, method), cells in table.columns().items():
                row = head | {"channel": channel, "method": method, "n_people": len(cells)}
                for name, unit in (("latency", "ms"), ("snr", "db")):
                    keys = f"{name}_mean_{unit}", f"{name}_sd_{unit}", f"n_{name}"
                    row |= dict(zip(keys, spread(cells, f"{name}_{unit}"), strict=True))
                n_flagged = sum(bool(cell.flags) for cell in cells)
                group.append(_rounded(row | {"n_flagged": n_flagged, "flags": flags_of(cells)}))
        return {
            "format_version": 1,
            "software_version": __version__,
            "methods": self.methods,
            "people": people,
            "group": group,
            "warnings": self.warnings,
            "errors": self.errors,
        }

    def _table_for(self, heading: Heading) -> Table:
        if not any(table.heading.is_like(heading) for table in self.tables):
            self.tables.append(Table(heading))
        return next(table for table in self.tables if table.heading.is_like(heading))


def _names(paths: set[Path]) -> dict[Path, str]:
    """Each file's name, after as many of its folders as it takes to tell all apart."""
    for depth in range(max((len(path.parts) for path in paths), default=0)):
        names = {p: "/".join([*p.parts[-1 - depth : -1], p.stem]) for p in paths}
        if len(set(names.values())) == len(paths):
            return names
    return {path: str(path) for path in paths}


def _by_channel(job: Job, method: str) -> dict[tuple[str | None, str, str], Result]:
    """Each channel's results as `analyze` gives them when it reports that one, in file order."""
    results = {}
    for channel in sorted(range(len(job.settings.channels)), key=job.columns.__getitem__):
        settings = replace(
            job.settings, method=method, reported_channel=channel, best_channel=False
        )
        for result in Run(replace(job, settings=settings)).finish().results:
            results[result.eye, result.condition, result.channel] = result
    return results


def _notes(result: Result, plain: Result) -> Iterator[str]:
    """Its warnings, but for those about its main peak. Flags stand for those, and they are many."""
    for text in result.warnings:
        if getattr(text, "values", {}).get("name") != result.main_peak:
            method = [] if text in plain.warnings else [result.method]
            yield joined(": ", [joined(", ", [title_of(result), result.channel, *method]), text])


def _heading(job: Job, result: Result) -> Heading:
    settings, rate_hz = job.settings, job.rate_hz
    gaps = np.diff(sorted({mark.sample for mark in job.marks if mark.kind == "stimulus"}))
    if not rate_hz and gaps.size and not job.recording.epochs:  # An irregular train has one too.
        rate_hz = settings.sfreq_hz / float(np.median(gaps))
    return Heading(
        kind=settings.kind,
        stimulus_hz=round(rate_hz, 2) or None,
        eye=result.eye,
        condition=result.condition,
        main_peak=result.main_peak or settings.response.main,
        band_low_hz=settings.band_hz[0],
        band_high_hz=settings.band_hz[1],
        calibrated=job.timing.calibrated,
        simulated=job.simulated,
    )


def _cell(person: str, path: Path, result: Result, plain: Result, job: Job) -> Cell:
    peak, snr_db, gain = result.main, None, None
    if result.response_present:
        snr_db, gain = snr_and_gain(result, plain, job.settings.response.tested_ms)
    low_ms, high_ms = (peak and peak.latency_ci_ms) or (None, None)
    return Cell(
        person=person,
        input=str(path),
        channel=result.channel,
        method=result.method,
        n_sweeps=result.n_sweeps,
        response_present=bool(result.response_present),
        latency_ms=peak.latency_ms if peak else None,
        latency_ci_low_ms=low_ms,
        latency_ci_high_ms=high_ms,
        amplitude_uv=peak.amplitude_uv if peak else None,
        snr_db=snr_db,
        gain=gain,
        flags=result.flags,
        warnings=result.warnings,
    )


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    return {key: float(f"{v:.6g}") if isinstance(v, float) else v for key, v in row.items()}
