"""Choose packages for another system than this one.

pip judges `platform_system == "Windows"` by the computer that it runs on, so uv chooses.
"""

import os
import re
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bootstrap import ROOT
from bootstrap.console import output_of
from bootstrap.environment import make_venv, python_in
from bootstrap.packages import PINS, SOURCE_ONLY, UNUSED, pip, run_installer

WINDOWS = "x86_64-pc-windows-msvc"


class Tools:
    """pip and uv, in an environment of their own."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.python = python_in(folder)
        if output_of(self.python, "-m", "uv", "--version") is None:
            make_venv(folder)
            self.pip("install", "-c", PINS, "uv")

    def pip(self, *arguments: str | Path) -> None:
        pip(self.python, *arguments)

    def uv_for_windows(self, version: str, *arguments: str | Path) -> None:
        """Run `uv pip`. It does not read pip's settings, so it is handed those that matter."""
        listing = output_of(self.python, "-m", "pip", "config", "list") or ""
        settings = dict(re.findall(r"^\S+\.([\w-]+)='(.*)'", listing, re.MULTILINE)[::-1])
        names = {"index-url": "UV_DEFAULT_INDEX", "cert": "SSL_CERT_FILE", "proxy": "ALL_PROXY"}
        inherited = {name: settings[key] for key, name in names.items() if key in settings}
        inherited["UV_HTTP_TIMEOUT"] = "180"
        run_installer(
            *(self.python, "-m", "uv", "pip", *arguments, "--python", self.python),
            *("--python-platform", WINDOWS, "--python-version", version),
            *("--cache-dir", self._folder / "cache"),
            environment=inherited | dict(os.environ),
        )

    def windows_requirements(
        self, version: str, extras: Sequence[str] = (), further: Sequence[str] = ()
    ) -> list[str]:
        """Every package that vepscope needs there, pinned. Fails if one needs a compiler."""
        with tempfile.TemporaryDirectory() as scratch:
            more, overrides, chosen = (Path(scratch, f"{name}.txt") for name in "abc")
            more.write_text("\n".join(further))
            overrides.write_text(f"{UNUSED}; sys_platform == 'never'")
            self.uv_for_windows(
                version,
                *("compile", str(ROOT / "pyproject.toml"), str(more)),
                *(f"--extra={extra}" for extra in extras),
                # uv splits these two options at spaces, unless they are URLs.
                *("-c", PINS.as_uri(), "--overrides", overrides.as_uri()),
                *("--only-binary", ":all:", "--no-binary", SOURCE_ONLY),
                *("--no-header", "--no-annotate", "--output-file", str(chosen)),
            )
            return chosen.read_text().split()


def cache_folder() -> Path:
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or Path.home() / ".cache") / "vepscope-tools"
