"""A BIOPAC unit through AcqKnowledge's Network Data Transfer."""

from __future__ import annotations

import contextlib
import math
import socket
import time
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from acquisition.biopac.frames import Deinterleaver, with_trigger
from acquisition.biopac.inputs import (
    EIGHT_LINES,
    MAX_INPUTS,
    AnalogInput,
    BiopacDriver,
    check_wiring,
)
from acquisition.drivers import UNITS, Answers, Attached, Question, Questions
from acquisition.errors import AcquisitionError
from acquisition.messages import Message
from acquisition.source import Chunk, Source, StreamInfo
from acquisition.types import Channel

if TYPE_CHECKING:
    from acquisition.biopac.control import Control

_RECEIVE_BYTES = 1 << 20
_STOP_POLL_S = 0.05
# How long AcqKnowledge keeps the connection after an acquisition, to deliver its last samples.
_LINGER_S = 2


class NetworkChannel(AnalogInput):
    """AcqKnowledge does not send units, so `unit` must match its graph."""

    unit: Literal["V", "mV", "uV"]


class NetworkSettings(BiopacDriver):
    """AcqKnowledge with Network Data Transfer, on a named host.

    Attributes
    ----------
    data_port : where this machine listens for the samples; 0 takes any free port.
    digital_inputs : the input wired to each trigger line, contrast first. Empty for no triggers.
    timeout_s : the longest wait for each answer, and for the data connection.
    """

    title = Message("BIOPAC, through AcqKnowledge's network transfer")

    kind: Literal["biopac-ndt"] = "biopac-ndt"
    host: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]*$")
    control_port: int = Field(default=15010, ge=1, le=65535)
    data_port: int = Field(default=15020, ge=0, le=65535)
    timeout_s: float = Field(default=5.0, gt=0, le=600)
    channels: tuple[NetworkChannel, ...] = Field(min_length=1)
    digital_inputs: tuple[Annotated[int, Field(ge=1, le=MAX_INPUTS)], ...] = Field(
        default=EIGHT_LINES, max_length=len(EIGHT_LINES)
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_wiring(self.channels, self.digital_inputs)
        return self

    def make_source(self) -> Source:
        return NetworkSource(self)

    @classmethod
    def questions(cls, attached: Attached, answers: Answers) -> Questions:
        yield from super().questions(attached, answers)
        yield "unit", Question(Message("Their unit in AcqKnowledge"), among=UNITS)
        yield "host", Question(Message("The computer that runs AcqKnowledge"), default="127.0.0.1")


class NetworkSource:
    """A `Source`. It starts AcqKnowledge's acquisition on opening and stops it on closing."""

    def __init__(self, settings: NetworkSettings) -> None:
        self._settings = settings
        self._analog_inputs = [channel.input for channel in settings.channels]
        self._frames = Deinterleaver(self._analog_inputs, settings.digital_inputs)
        self._data: socket.socket | None = None
        # Set only while an acquisition of ours may be running: no other is ever stopped.
        self._control: Control | None = None

    def open(self) -> StreamInfo:
        from acquisition.biopac.control import Control  # XML-RPC is slow to import.

        settings = self._settings
        self.close()
        control = Control(settings.host, settings.control_port, settings.timeout_s)
        self._check_idle(control)
        sfreq_hz = self._choose_channels(control)
        try:
            with self._listen(control.local_address) as listener:
                control.do("changeTransportType", "tcp")
                control.do("changeDataConnectionMethod", "single")
                control.do("changeDataConnectionHostname", control.local_address)
                control.do("changeSingleConnectionModePort", listener.getsockname()[1])
                control.do("setDataConnectionTimeoutSec", _LINGER_S)
                self._check_idle(control)
                self._control = control
                control.do("toggleAcquisition")
                self._data = self._accept(listener, control.remote_address)
        except BaseException:
            self.close()
            raise
        self._frames = Deinterleaver(self._analog_inputs, settings.digital_inputs)
        analog = [Channel(channel.name, channel.unit) for channel in settings.channels]
        return StreamInfo(sfreq_hz, with_trigger(analog, settings.digital_inputs))

    def read(self, timeout_s: float) -> Chunk:
        if self._data is None:
            raise AcquisitionError("The AcqKnowledge source is closed. Open it before reading.")
        deadline_s = time.perf_counter() + timeout_s
        while True:
            data = self._receive(self._data, max(deadline_s - time.perf_counter(), 0.0))
            rows = self._frames.feed(data)
            if len(rows) or time.perf_counter() >= deadline_s:
                return Chunk(rows)

    def close(self) -> None:
        control, self._control = self._control, None
        data, self._data = self._data, None
        try:
            # If AcqKnowledge is out of reach, the next `open` reports that it is still acquiring.
            if control is not None:
                with contextlib.suppress(AcquisitionError):
                    self._stop(control)
        finally:
            if data is not None:
                data.close()

    def _check_idle(self, control: Control) -> None:
        if control.get("getMPUnitType") == 0:
            raise AcquisitionError(
                "AcqKnowledge on {host} has no MP unit. Switch the unit on and connect "
                "AcqKnowledge to it.",
                host=self._settings.host,
            )
        if control.get("getAcquisitionInProgress"):
            raise AcquisitionError(
                "AcqKnowledge on {host} is already acquiring. Press Stop there and save the "
                "graph; vepscope starts the acquisition itself.",
                host=self._settings.host,
            )

    def _choose_channels(self, control: Control) -> float:
        """Have exactly the rig's inputs delivered, as doubles, and return their rate in Hz."""
        from acquisition.biopac.control import RefusedCallError

        wanted = {"analog": self._analog_inputs, "digital": self._settings.digital_inputs}
        enabled = {kind: control.get("getEnabledChannels", kind) for kind in (*wanted, "calc")}
        with contextlib.suppress(RefusedCallError):  # Older versions do not know this kind.
            enabled["FaceReader"] = control.get("getEnabledChannels", "FaceReader")
        for kind, numbers in wanted.items():
            if missing := [number for number in numbers if number - 1 not in enabled[kind]]:
                raise AcquisitionError(
                    "AcqKnowledge does not acquire {kind} inputs {missing} (counted from 1; it "
                    "acquires {value}). Switch them on in its channel set-up, or correct the rig "
                    "file.",
                    kind=kind,
                    missing=missing,
                    value=[index + 1 for index in enabled[kind]],
                )
        dividers = {}
        for kind, indices in enabled.items():
            for index in indices:
                channel = {"type": kind, "index": index}
                deliver = index + 1 in wanted.get(kind, ())
                control.do("changeDataDeliveryEnabled", channel, deliver)
                if deliver:
                    control.do("changeDataType", channel, {"type": "double", "endian": "little"})
                    dividers[f"{kind} {index + 1}"] = control.get("getDownsamplingDivider", channel)
        return _common_rate_hz(control.get("getSamplingRate"), dividers)

    def _listen(self, address: str) -> socket.socket:
        try:
            return socket.create_server((address, self._settings.data_port))
        except OSError as error:
            raise AcquisitionError(
                "vepscope cannot listen on {address}:{data_port} ({cause}). Close the program "
                "that uses that port, or change data_port in the rig file.",
                address=address,
                data_port=self._settings.data_port,
                cause=error,
            ) from error

    def _accept(self, listener: socket.socket, expected_address: str) -> socket.socket:
        deadline_s = time.perf_counter() + self._settings.timeout_s
        strangers = set()
        while (left_s := deadline_s - time.perf_counter()) > 0:
            listener.settimeout(left_s)
            with contextlib.suppress(TimeoutError, ConnectionError):
                connection, (address, _) = listener.accept()
                if address == expected_address:
                    return connection
                strangers.add(address)
                connection.close()
        refused = Message(
            " Refused, as not that host: {names}.", names=", ".join(sorted(strangers))
        ) * bool(strangers)
        raise AcquisitionError(
            "AcqKnowledge on {host} did not connect within {timeout_s:g} s. Answer any dialog it "
            "shows, and let it through this machine's firewall on TCP port {listener}.{refused}",
            host=self._settings.host,
            timeout_s=self._settings.timeout_s,
            listener=listener.getsockname()[1],
            refused=refused,
        )

    def _receive(self, connection: socket.socket, timeout_s: float) -> bytes:
        """Return the bytes that have arrived, or none if the wait ran out."""
        try:
            connection.settimeout(timeout_s)
            data = connection.recv(_RECEIVE_BYTES)
        except (TimeoutError, BlockingIOError):
            return b""
        except OSError as error:
            raise AcquisitionError(
                "The connection to AcqKnowledge on {host} broke ({cause}). Check the network and "
                "that AcqKnowledge is running.",
                host=self._settings.host,
                cause=error,
            ) from error
        if not data:
            raise AcquisitionError(
                "AcqKnowledge on {host} stopped sending. Check the unit, and that the acquisition "
                "length set there is longer than the visit.",
                host=self._settings.host,
            )
        return data

    def _stop(self, control: Control) -> None:
        if control.get("getAcquisitionInProgress"):
            control.do("toggleAcquisition")
            deadline_s = time.perf_counter() + self._settings.timeout_s
            while control.get("getAcquisitionInProgress") and time.perf_counter() < deadline_s:
                time.sleep(_STOP_POLL_S)


def _common_rate_hz(base_hz: float, dividers: dict[str, int]) -> float:
    """Refuse mixed rates: filling in a slower channel or trigger line would move latencies."""
    if not 0 < base_hz < math.inf or min(dividers.values()) < 1:
        raise AcquisitionError(
            "AcqKnowledge reports {base_hz} Hz with dividers {set}. Set the sample rate in its "
            "acquisition set-up.",
            base_hz=base_hz,
            set=sorted(set(dividers.values())),
        )
    if len(set(dividers.values())) > 1:
        rates = ", ".join(f"{name}: {base_hz / divider:g} Hz" for name, divider in dividers.items())
        raise AcquisitionError(
            "AcqKnowledge samples the inputs at different rates ({rates}). Give them one rate in "
            "its channel set-up.",
            rates=rates,
        )
    return base_hz / min(dividers.values())
