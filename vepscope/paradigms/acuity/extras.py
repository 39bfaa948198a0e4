"""Each eye's acuity in words, and its amplitude against spatial frequency."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from realtime.acuity import CPD_PER_DECIMAL, SIGNIFICANCE
from realtime.results import Result
from vepscope.drawing.charts import Chart, Curve
from vepscope.language import tr
from vepscope.paradigms.acuity.engine import EyeAcuity
from vepscope.paradigms.defaults.wording.text import describe_eye

SHOWS_TRACES = False
_TICKS = tuple((float(np.log10(cpd)), f"{cpd:g}") for cpd in (0.3, 1, 3, 10, 30))


def lines(results: Sequence[Result], findings: Mapping[str, Any]) -> list[str]:
    return [f"{describe_eye(each.eye)}: {_describe(each)}" for each in findings.get("acuity", ())]


def _describe(found: EyeAcuity) -> str:
    if not found.is_complete:
        return tr("no acuity: not every check size has been recorded well.")
    if found.logmar is None or found.logmar_ci is None:
        return tr("no acuity: no check size gave a response.")
    if found.limited_by_screen:
        return tr(
            "logMAR {logmar:z.2f} or better. The finest checks shown still gave a response.",
            logmar=found.logmar,
        )
    return tr(
        "logMAR {logmar:z.2f} (95% interval {low:z.2f} to {high:z.2f}), decimal {decimal:.2f}. "
        "It can differ from what a chart gives.",
        logmar=found.logmar,
        low=found.logmar_ci[0],
        high=found.logmar_ci[1],
        decimal=10**-found.logmar,
    )


def charts(results: Sequence[Result], findings: Mapping[str, Any]) -> list[Chart]:
    return [_chart(each) for each in findings.get("acuity", ()) if each.sizes]


def _chart(found: EyeAcuity) -> Chart:
    table = [(s.cycles_per_deg, s.amplitude_uv, s.noise_uv, s.p_value) for s in found.sizes]
    cpd, uv, noise_uv, p_values = np.array(table).T
    x, clear = np.log10(cpd), p_values <= SIGNIFICANCE
    curves = [
        Curve(x, uv, found.eye, strength=0.3),
        Curve(x[clear], uv[clear], found.eye, tr("response"), dots=True),
        Curve(x, noise_uv, None, tr("noise"), 0.3, dashed=True),
    ]
    if found.logmar is not None and not found.limited_by_screen:
        at = np.log10(CPD_PER_DECIMAL) - found.logmar
        curves.append(Curve(np.array([at, at]), np.array([0, uv.max() / 3]), None, tr("limit")))
    title = describe_eye(found.eye or "both")
    return Chart(title, tr("cycles per degree"), "µV", tuple(curves), _TICKS)
