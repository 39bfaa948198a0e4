"""Load a library of the `research` extra."""

from importlib import import_module
from types import ModuleType

from realtime.errors import AnalysisError

_PACKAGES = {"PyEMD": "EMD-signal", "pywt": "PyWavelets", "sklearn": "scikit-learn"}


def need(module: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        top = module.partition(".")[0]
        raise AnalysisError(
            "This method needs {get}, which cannot be loaded ({cause}). In vepscope's folder and "
            'environment, run: pip install -c constraints.txt ".[research]"',
            get=_PACKAGES.get(top, top),
            cause=error,
        ) from None
