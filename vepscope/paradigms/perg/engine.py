"""Give each eye its own channel, and work out the ratios."""

import re
from dataclasses import replace
from typing import Any

from realtime.settings import Settings
from vepscope.errors import VepscopeError
from vepscope.paradigms.defaults import engine as averaging
from vepscope.paradigms.interface.findings import Found
from vepscope.paradigms.interface.job import Job
from vepscope.paradigms.interface.paradigm import response_of
from vepscope.paradigms.perg import ratios

_EYES = {"right": r"(perg\W*)?(re|od|right)(\W|_|$)", "left": r"(perg\W*)?(le|os|oi|left)(\W|_|$)"}
_OCCIPUT = r"(eeg\W*)?(oz|mo)(\W|_|$)"


def settle(settings: Settings, apart_ms: float | None) -> Settings:
    def named(pattern: str) -> list[int]:
        return [i for i, name in enumerate(settings.channels) if re.match(pattern, name.casefold())]

    eyes = {eye: found[0] for eye, pattern in _EYES.items() if (found := named(pattern))}
    if not eyes and any(group.eye == "both" for group in settings.groups.values()):
        raise VepscopeError(
            "No channel is named for an eye. Call them RE and LE in the rig's montage “perg”."
        )
    has_vep = bool(eyes and named(_OCCIPUT)) and (apart_ms or 500) >= 400
    return replace(
        settings,
        window_ms=(settings.window_ms[0], 400.0) if has_vep else settings.window_ms,
        best_channel=settings.best_channel and not eyes,
        lateral_channels=None,
        eye_channels=eyes,
        cortical_channel=named(_OCCIPUT)[0] if has_vep else None,
        cortical_response=response_of("reversal"),
    )


def read(engine: Any, job: Job) -> Found:
    found = averaging.read(engine, job)
    if not job.settings.steady_rate_hz:
        return replace(found, findings={"perg": tuple(map(ratios.transient, found.results))})
    sizes = (
        {each.check_deg or 0: each.name for each in job.protocol.conditions}
        if job.protocol
        else {0.0: ""}
    )
    return replace(found, findings={"perg": tuple(ratios.steady(found.results, sizes[max(sizes)]))})
