"""Where an analysis departs from the ISCEV standards, as far as we know them.

The standards' own tables could not be read. docs/standard.md says where each figure comes from.
"""

from collections.abc import Iterator, Sequence

from acquisition.messages import Message
from realtime.results import Result
from stimulus.protocol import Protocol
from vepscope.errors import VepscopeError
from vepscope.paradigms.interface.findings import Deviation
from vepscope.paradigms.interface.job import Job
from vepscope.paradigms.interface.standard import Standard
from vepscope.storage.visit import check_impedances, read_visit

_NOT_KNOWN, _NOT_MEASURED = Message("not known"), Message("not measured")
_MIN_SFREQ_HZ, _MIN_RUNS, _MIN_CONTRAST, _CHECK_SHARE = 1000, 2, 0.8, 0.2


def deviations(
    job: Job, results: Sequence[Result], mains_hz: Sequence[int]
) -> tuple[Deviation, ...]:
    if (standard := job.paradigm.standard) is None:
        used = Message(job.paradigm.title) if job.paradigm.title else _NOT_KNOWN
        return (
            Deviation(Message("stimulus"), Message("whole-field reversal, onset or flash"), used),
        )
    stimulus = _of_stimulus(job, job.protocol, standard) if job.protocol else _unknown(standard)
    return (*_of_recording(job, results, mains_hz, standard), *stimulus, *_of_room(job, standard))


def _of_recording(
    job: Job, results: Sequence[Result], mains_hz: Sequence[int], standard: Standard
) -> Iterator[Deviation]:
    low_hz, high_hz = job.settings.band_hz
    if low_hz > 1 or high_hz < 100:
        yield Deviation(Message("band"), "1–100 Hz", f"{low_hz:g}–{high_hz:g} Hz")
    if mains_hz:
        yield Deviation(Message("notch"), Message("none"), f"{'/'.join(map(str, mains_hz))} Hz")
    if job.settings.sfreq_hz < _MIN_SFREQ_HZ:
        yield Deviation(
            Message("sampling"), f"≥ {_MIN_SFREQ_HZ} Hz", f"{job.settings.sfreq_hz:g} Hz"
        )
    runs = [[run.n_sweeps for run in r.by_run if not run.half] or [r.n_sweeps] for r in results]
    if runs and (fewest := min(map(min, runs))) < standard.sweeps:
        is_stated = fewest or results[0].p_value is not None
        yield Deviation(
            Message("sweeps"), f"≥ {standard.sweeps}", str(fewest) if is_stated else _NOT_KNOWN
        )
    if runs and (n_runs := min(map(len, runs))) < _MIN_RUNS:
        yield Deviation(Message("runs"), f"≥ {_MIN_RUNS}", str(n_runs))
    if others := {result.method for result in results} - {"mean", "stored average"}:
        yield Deviation(Message("estimator"), Message("plain mean"), ", ".join(sorted(others)))
    if not job.timing.calibrated:
        yield Deviation(Message("time zero"), Message("the light"), _NOT_MEASURED)


def _wanted(standard: Standard) -> dict[str, tuple[str, str]]:
    wanted: dict[str, tuple[str, str]] = {
        "rate": (Message("rate"), "{:g}–{:g} /s".format(*standard.rate_hz)),
        "field": (Message("field"), f"≥ {standard.field_deg:g}°"),
    }
    if standard.checks_deg:
        wanted["checks"] = Message("checks"), ", ".join(f"{deg:g}°" for deg in standard.checks_deg)
        wanted["contrast"] = Message("contrast"), f"≥ {_MIN_CONTRAST:.0%}"
    if standard.on_ms:
        wanted["on"] = Message("duration"), "{:g}–{:g} ms".format(*standard.on_ms)
    return wanted


def _unknown(standard: Standard) -> Iterator[Deviation]:
    return (Deviation(*each, _NOT_KNOWN) for each in _wanted(standard).values())


def _of_stimulus(job: Job, protocol: Protocol, standard: Standard) -> Iterator[Deviation]:
    wanted, rate_hz = _wanted(standard), job.rate_hz or protocol.rate_hz
    if protocol.jitter_ms or not standard.rate_hz[0] <= round(rate_hz, 2) <= standard.rate_hz[1]:
        yield Deviation(*wanted["rate"], f"{rate_hz:.3g} /s")
    field_deg = protocol.field_deg
    if field_deg is None and job.session:
        field_deg = 2 * float(job.session.rig.screen.pixel_angles_deg()[1].max())
    if (field_deg or 0) < standard.field_deg:
        yield Deviation(*wanted["field"], f"{field_deg:.3g}°" if field_deg else _NOT_KNOWN)
    shown = [each.check_deg for each in protocol.conditions if each.check_deg]
    if not all(
        any(abs(deg / own - 1) <= _CHECK_SHARE for deg in shown) for own in standard.checks_deg
    ):
        yield Deviation(*wanted["checks"], ", ".join(f"{deg:g}°" for deg in shown))
    if standard.checks_deg and protocol.contrast < _MIN_CONTRAST:
        yield Deviation(*wanted["contrast"], f"{protocol.contrast:.0%}")
    on_ms = protocol.on_ms or 1000 / (job.session.refresh_hz if job.session else 60)
    if standard.on_ms and not standard.on_ms[0] <= on_ms <= standard.on_ms[1]:
        yield Deviation(*wanted["on"], f"{on_ms:.3g} ms")


def _of_room(job: Job, standard: Standard) -> Iterator[Deviation]:
    screen = job.session.rig.screen if job.session else None
    if (limits := standard.mean_cd_m2) is None:
        yield Deviation(Message("flash strength"), "2.7–3.3 cd·s/m²", _NOT_MEASURED)
    else:
        wanted = Message("luminance"), "{:g}–{:g} cd/m²".format(*limits)
        if screen is None or screen.white_cd_m2 is None:
            yield Deviation(*wanted, _NOT_MEASURED)
        elif (
            not limits[0]
            <= (mean := screen.white_cd_m2 * (1 + screen.black_share) / 2)
            <= limits[1]
        ):
            yield Deviation(*wanted, f"{mean:.3g} cd/m²")
    try:
        kohm = read_visit(job.recording.path).impedances_kohm if job.session else {}
    except VepscopeError:  # The report says that the visit's record is damaged.
        kohm = {}
    if not kohm or check_impedances(kohm):
        used = f"{min(kohm.values()):g}–{max(kohm.values()):g} kΩ" if kohm else _NOT_MEASURED
        yield Deviation(Message("impedance"), Message("under 5 kΩ, and matched"), used)
