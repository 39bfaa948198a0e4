"""Build a Windows Python for the tests, and make up for what Wine 8 lacks."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

from bootstrap import ROOT
from bootstrap.console import SetupError, say
from bootstrap.foreign import Tools, cache_folder
from bootstrap.packages import PINS, run_installer

COMPILER = ("x86_64-w64-mingw32-gcc", "-shared")
_VERSION = os.environ.get("VEPSCOPE_WINE_PYTHON", "3.12")
# Later versions need a Unicode library that Wine 8 lacks.
_QT = {"pyqt6": "PyQt6==6.8.1", "pyqt6-qt6": "PyQt6-Qt6==6.8.2"}
# Extensions written in Rust take random numbers from a function that Wine 8 lacks.
_PROCESS_PRNG = b"""
#include <windows.h>
BOOLEAN WINAPI SystemFunction036(PVOID buffer, ULONG size);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T size) {
    return SystemFunction036(buffer, size);
}
"""
_PYSERIAL = (
    # It looks this function up as it loads, and Wine 8 lacks it.
    ("tools/list_ports_windows.py", "= cfgmgr32.CM_MapCrToWin32Err", "= lambda _, error: error"),
    # A read that times out is a success on Windows, and error 1460 under Wine 8.
    (
        "serialwin32.py",
        "!= win32.ERROR_OPERATION_ABORTED",
        "not in (win32.ERROR_OPERATION_ABORTED, 1460)",
    ),
)
_SITE = """
import _winapi, os, sys
vars(_winapi).pop("CopyFile2", None)  # Wine 8 aborts in it, and shutil can do without.
os.getppid = lambda: __import__("psutil").Process().ppid()  # And in what Python's own calls.
sys.path.append(os.environ["VEPSCOPE_UNDER_WINE"])
# Wine drops the variables of Qt. Offscreen, it finds no font unless it is shown one.
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("QT_QPA_FONTDIR", "Z:/usr/share/fonts/truetype/dejavu")
"""


def windows_python(home: Path) -> Path:
    """conda-forge's build for Windows, with the wheels that a Windows computer would get."""
    recipe = b"".join(p.read_bytes() for p in (PINS, ROOT / "pyproject.toml", Path(__file__)))
    folder, digest = home / f"python{_VERSION}", hashlib.sha256(recipe).hexdigest()
    stamp, site = folder / "recipe", folder / "Lib" / "site-packages"
    if stamp.is_file() and stamp.read_text() == digest:
        return folder / "python.exe"
    if not shutil.which("micromamba"):
        raise SetupError("Windows Python is fetched by micromamba. Install it, and try again.")
    say("Building Windows Python for Wine. The first time takes a few minutes.")
    shutil.rmtree(folder, ignore_errors=True)
    run_installer(
        *("micromamba", "create", "--yes", "--prefix", folder, "--platform", "win-64"),
        *("--override-channels", "--channel", "conda-forge", f"python={_VERSION}", "pip"),
    )
    # Packages for any system are laid out as on Linux, and Windows takes `lib` for `Lib`.
    shutil.rmtree(folder / "lib", ignore_errors=True)
    (folder / "DLLs" / "_wmi.pyd").unlink(missing_ok=True)  # Wine 8 aborts in it.
    for library in (folder / "Library" / "bin").glob("*.dll"):
        shutil.copy(library, folder)
    compiler = [*COMPILER, "-o", str(folder / "bcryptprimitives.dll")]
    subprocess.run([*compiler, "-x", "c", "-", "-ladvapi32"], input=_PROCESS_PRNG, check=True)
    tools = Tools(cache_folder() / "tools")
    pins = tools.windows_requirements(_VERSION, ["test"])
    pins = [_QT.get(pin.partition("==")[0].lower(), pin) for pin in pins]
    tools.uv_for_windows(_VERSION, "install", "--no-deps", "--target", site, *pins)
    (site / "under_wine.py").write_text(_SITE)
    (site / "under_wine.pth").write_text("import under_wine")
    for name, as_published, for_wine in _PYSERIAL:
        module = site / "serial" / name
        module.write_text(module.read_text().replace(as_published, for_wine))
    stamp.write_text(digest)
    return folder / "python.exe"
