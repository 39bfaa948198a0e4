"""The Network Data Transfer source against our own loopback server."""

import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from xmlrpc.client import Fault

import pytest
from numpy.testing import assert_array_equal

from acquisition.errors import AcquisitionError
from acquisition.types import Channel
from tests.doubles.biopac_ndt import LOOPBACK, FakeAcqKnowledge, network_source
from tests.doubles.counting import expected_rows, read_rows, read_until_error

BYTES_PER_SAMPLE = 80

two_loopback_addresses = pytest.mark.skipif(sys.platform == "darwin", reason="no 127.0.0.2")


@pytest.fixture
def server():
    with FakeAcqKnowledge() as running:
        yield running


def assert_counts(source, n_samples=100):
    rows = read_rows(source, n_samples)
    assert_array_equal(rows, expected_rows(len(rows)))


def assert_refused(server, message, **settings):
    with server.source(**settings) as source, pytest.raises(AcquisitionError, match=message):
        source.open()


def test_no_sample_is_lost_or_repeated_also_after_reopening():
    with network_source() as source:
        for _ in range(2):
            info = source.open()
            assert info.sfreq_hz == 2000
            assert info.channels[1:] == (Channel("Oz", "mV"), Channel("TRIG", None, "trigger"))
            assert_counts(source, 400)
            source.close()
            source.close()
        with pytest.raises(AcquisitionError, match="closed"):
            source.read(0)


def test_a_common_divider_lowers_the_rate_and_unused_channels_do_not_matter(server):
    server.enabled |= {"digital": list(range(16)), "FaceReader": [0]}
    server.dividers = {(kind, i): 2 for kind in ("analog", "digital") for i in range(16)}
    server.dividers["analog", 2] = 8
    with server.source(digital_inputs=range(9, 17)) as source:
        assert source.open().sfreq_hz == 1000
        assert_counts(source)
    assert not server.acquiring


def test_mixed_rates_are_refused(server):
    server.dividers["digital", 0] = 4
    assert_refused(server, r"analog 1: 2000 Hz.*digital 1: 500 Hz")


@pytest.mark.parametrize("kind", ["analog", "digital"])
def test_an_input_that_is_not_acquired_is_named(server, kind):
    server.enabled[kind].remove(1)
    assert_refused(server, rf"{kind} inputs \[2\]")


def refuse():
    raise Fault(3, "no graph is open")


@pytest.mark.parametrize(
    ("method", "answer", "message"),
    [
        ("getMPUnitType", 0, "no MP unit"),
        ("getSamplingRate", 0.0, "reports 0.0 Hz"),
        ("changeDataType", 7, r"refused changeDataType \(status 7\)"),
        ("toggleAcquisition", refuse, "no graph is open"),
    ],
)
def test_refusals_are_explained(server, method, answer, message):
    server.answers[method] = answer
    assert_refused(server, message)


def test_someone_elses_acquisition_is_left_running(server):
    server.acquiring = True
    assert_refused(server, "already acquiring")
    assert server.acquiring


def test_the_end_of_the_stream_is_raised_after_the_good_samples(server):
    server.n_bytes = 105 * BYTES_PER_SAMPLE + 13
    with server.source() as source:
        source.open()
        assert_array_equal(read_until_error(source, "stopped sending"), expected_rows(105))
        source.close()
        assert not server.acquiring  # Closing must not toggle it on again.
        server.n_bytes = None
        source.open()
        assert_counts(source)


@pytest.mark.not_under_wine("the reset arrives as an orderly close")
def test_a_broken_connection_is_an_error(server):
    server.n_bytes, server.ending = 200 * BYTES_PER_SAMPLE, "reset"
    with server.source() as source:
        source.open()
        read_until_error(source, "broke")
    assert not server.acquiring


def test_silence_in_the_middle_of_a_value_is_an_empty_chunk(server):
    server.n_bytes, server.ending = 50 * BYTES_PER_SAMPLE + 3, "stall"
    with server.source() as source:
        source.open()
        assert_counts(source, 50)
        assert source.read(0.02).samples.shape == source.read(0).samples.shape == (0, 3)


def test_it_listens_on_one_interface_and_only_until_connected(server, monkeypatch):
    listeners = []
    create_server = socket.create_server

    def record(address):
        listener = create_server(address)
        listeners.append((listener.getsockname()[0], listener))
        return listener

    monkeypatch.setattr(socket, "create_server", record)
    with server.source() as source:
        source.open()
        assert [(address, listener.fileno()) for address, listener in listeners] == [(LOOPBACK, -1)]


@two_loopback_addresses
def test_data_from_another_address_are_ignored(server):
    server.connects_from = ["127.0.0.2", LOOPBACK]
    with server.source() as source:
        source.open()
        assert_counts(source)


@two_loopback_addresses
def test_no_data_connection_times_out_and_stops_the_acquisition(server):
    server.connects_from = ["127.0.0.2"]
    assert_refused(server, r"did not connect.*firewall.*127\.0\.0\.2", timeout_s=1.0)
    assert not server.acquiring


def test_a_data_port_in_use(server):
    with socket.create_server((LOOPBACK, 0)) as taken:
        assert_refused(server, "cannot listen", data_port=taken.getsockname()[1])


@pytest.mark.parametrize("listening", [False, True], ids=["refuses", "hangs"])
def test_a_host_that_does_not_answer(server, listening):
    with socket.socket() as mute:
        mute.bind((LOOPBACK, 0))
        if listening:
            mute.listen()
        assert_refused(server, "does not answer", control_port=mute.getsockname()[1], timeout_s=0.1)


def test_another_service_on_the_control_port(server):
    class Page(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_error(404)

    with HTTPServer((LOOPBACK, 0), Page) as web:
        serving = threading.Thread(target=web.serve_forever, args=(0.01,))
        serving.start()
        try:
            assert_refused(server, "is not AcqKnowledge", control_port=web.server_port)
        finally:
            web.shutdown()
            serving.join()
