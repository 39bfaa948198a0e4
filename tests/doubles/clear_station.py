"""The real station, with a seeded virtual patient whose response shows in a few seconds."""

import runpy
from dataclasses import replace

if __name__ == "__main__":
    from tests.doubles.rigs import CLEAR_PATIENT
    from vepscope.session import live

    record = live.record

    def record_clearly(request, *rest, **options):
        return record(replace(request, virtual_patient=CLEAR_PATIENT, seed=1), *rest, **options)

    live.record = record_clearly
    runpy.run_module("vepscope.station", run_name="__main__")
