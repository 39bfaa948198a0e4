"""The ctypes binding of mpdev.dll, the BIOPAC Hardware API."""

import ctypes
import sys
from collections.abc import Collection
from ctypes import POINTER, c_char_p, c_double, c_int, c_uint32
from pathlib import Path

from acquisition.biopac.inputs import MAX_INPUTS
from acquisition.biopac.return_codes import OVERFLOW, SUCCESS, explain
from acquisition.errors import AcquisitionError

if sys.platform == "win32":
    _load = ctypes.WinDLL
    _TEXT_ENCODING = "mbcs"
else:
    _load = ctypes.CDLL
    _TEXT_ENCODING = "utf-8"

USB = 10

# BOOL is Windows' four-byte type, hence c_int. Every function returns a code.
_ARGUMENTS: dict[str, list[type]] = {
    "connectMPDev": [c_int, c_int, c_char_p],
    "setSampleRate": [c_double],
    "setAcqChannels": [POINTER(c_int)],
    "setDigitalAcqChannels": [POINTER(c_int)],
    "loadXMLPresetFile": [c_char_p],
    "configChannelByPresetID": [c_uint32, c_char_p],
    "startMPAcqDaemon": [],
    "startAcquisition": [],
    "receiveMPData": [POINTER(c_double), c_uint32, POINTER(c_uint32)],
    "getMPDaemonLastError": [],
    "stopAcquisition": [],
    "disconnectMPDev": [],
}


def mask(inputs: Collection[int]) -> "ctypes.Array[c_int]":
    """Return the BOOL array that switches on these inputs, long enough for any unit to read."""
    return (c_int * MAX_INPUTS)(*(index + 1 in inputs for index in range(MAX_INPUTS)))


def c_text(text: str) -> bytes:
    try:
        return text.encode(_TEXT_ENCODING)
    except UnicodeEncodeError as error:
        raise AcquisitionError(
            "The BIOPAC library cannot take the characters in {text!r}. Use a plain ASCII name.",
            text=text,
        ) from error


class Library:
    """A loaded mpdev.dll. Its state belongs to the process, not to this object."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise AcquisitionError(
                "There is no BIOPAC library at {path}. Install the BIOPAC Hardware API and set "
                "library in the rig file to its mpdev.dll.",
                path=path,
            )
        try:
            # By its full path, so that Windows looks beside it for the libraries it needs.
            library = _load(str(path.resolve()))
            self._functions = {name: getattr(library, name) for name in _ARGUMENTS}
        except (OSError, AttributeError) as error:
            raise AcquisitionError(
                "{path} cannot be loaded as the BIOPAC Hardware API ({cause}). It needs Windows, "
                "the x64 build of version 2.2 or later, the DLLs that came with it in the same "
                "folder, and Microsoft's Visual C++ 2010 runtime for x64.",
                path=path,
                cause=error,
            ) from error
        for name, function in self._functions.items():
            function.argtypes = _ARGUMENTS[name]
            function.restype = c_int

    def call(self, name: str, *arguments: object) -> int:
        """Call a function and return its code."""
        try:
            return int(self._functions[name](*arguments))
        except OSError as error:  # How ctypes reports a crash inside a DLL on Windows.
            raise AcquisitionError(
                "The BIOPAC library crashed in {name} ({cause}). Restart vepscope.",
                name=name,
                cause=error,
            ) from error

    def require(self, purpose: str, name: str, *arguments: object) -> None:
        """Call a function, and raise unless it succeeds. `purpose` completes "could not"."""
        code = self.call(name, *arguments)
        if code != SUCCESS:
            raise AcquisitionError(
                "The BIOPAC library could not {purpose}: {explain}",
                purpose=purpose,
                explain=explain(code),
            )

    def receive(self, n_values: int) -> bytes:
        """Return up to `n_values` doubles from the acquisition daemon. May block for good."""
        values = (c_double * n_values)()
        n_received = c_uint32()
        code = self.call("receiveMPData", values, n_values, ctypes.byref(n_received))
        # The daemon knows the real cause. It is asked after a success too, in case the library
        # delivers across an overflow.
        daemon_code = self.call("getMPDaemonLastError")
        if code != SUCCESS or daemon_code == OVERFLOW:
            cause = code if daemon_code == SUCCESS else daemon_code
            raise AcquisitionError(
                "The BIOPAC unit stopped delivering: {explain}", explain=explain(cause)
            )
        return bytes(values)[: n_received.value * ctypes.sizeof(c_double)]
