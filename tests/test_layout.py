"""How the source is laid out, and that released paths still lead into it."""

import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import find_spec
from pathlib import Path

import grimp

import vepscope

PACKAGES = ("acquisition", "blink", "firmware", "realtime", "stimulus", "vepscope")


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and for type checking count too."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules


def test_every_released_module_is_found():
    names = (Path(__file__).parent / "stored" / "released-modules.txt").read_text().split()
    assert len(names) > 450
    assert [name for name in names if find_spec(name) is None] == []


def test_a_released_path_gives_the_very_same_module():
    import vepscope.export.cohort as then
    from vepscope.kits.interface.findings import Analysis
    from vepscope.kits.screen import plots
    from vepscope.kits.screen.plots import EegView as Released

    import vepscope.clinic.export.cohort as now
    from vepscope.gui.panel.eeg import EegView

    assert then is now and Analysis is vepscope.Analysis
    assert plots.EegView is Released is EegView


def test_a_released_path_works_as_a_programs_first_import():
    program = "from vepscope.export.cohort import analyze_many; print(analyze_many.__module__)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "vepscope.clinic.export.cohort", done.stderr
