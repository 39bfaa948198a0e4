"""The real station, with no camera, and a seeded patient whose response shows in a few seconds."""

import runpy
from dataclasses import replace

if __name__ == "__main__":
    from tests.doubles.rigs import CLEAR_PATIENT
    from vepscope.recording import live

    record = live.record

    def record_clearly(request, *rest, **options):
        rig = request.rig.model_copy(update={"camera": None})
        clear = replace(request, rig=rig, virtual_patient=CLEAR_PATIENT, seed=1)
        return record(clear, *rest, **options)

    live.record = record_clearly
    runpy.run_module("vepscope.recording.detached", run_name="__main__")
