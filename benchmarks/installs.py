"""Install the last commit from a wheel and from a git URL, and run the demo to its report.

Each goes into a clean environment outside the checkout. It needs the package index.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from pypdf import PdfReader

ROOT = Path(__file__).parents[1]
_SHIPPED = """
from pathlib import Path
import firmware
from stimulus.protocol import builtin_protocols
from vepscope.language import catalogue
sketches = list(Path(firmware.__file__).parent.rglob("*.ino"))
print(len(builtin_protocols()), "protocols,", len(catalogue("es")), "Spanish texts,", sketches)
assert sketches and "site-packages" in str(sketches[0])
"""


def run(*words: object, cwd: Path) -> str:
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.check_output([str(word) for word in words], cwd=cwd, env=clean, text=True)


def try_install(home: Path, requirement: str) -> None:
    home.mkdir()
    began_s = time.perf_counter()
    run(sys.executable, "-m", "venv", "env", cwd=home)
    programs = home / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", "--quiet", requirement, cwd=home)
    print(f"Installed in {time.perf_counter() - began_s:.0f} s")
    print(run(programs / "python", "-c", _SHIPPED, cwd=home), end="")
    words = ("demo", "--headless", "--language", "es", "--out", "sesión 1", "--json")
    results = json.loads(run(programs / "vepscope", *words, cwd=home))["results"]
    text = PdfReader(home / "sesión 1" / "report.pdf").pages[0].extract_text()
    assert "Ojo derecho" in text
    print("P100 in the demo:", [result["peaks"]["P100"]["latency_ms"] for result in results])


def main() -> None:
    with TemporaryDirectory() as name:
        scratch, url = Path(name), f"git+{ROOT.as_uri()}"
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", url, cwd=scratch)
        print("-- wheel")
        try_install(scratch / "wheel", str(next(scratch.glob("*.whl"))))
        print("-- git")
        try_install(scratch / "git", url)


if __name__ == "__main__":
    main()
