import eventlet
import pytest
from eventlet.green import socket

from ryu_app.runtime.send_buffer import SendBuffer


@pytest.fixture
def ends():
    with eventlet.listen(("127.0.0.1", 0)) as server:
        ours = eventlet.connect(server.getsockname())
        theirs, _ = server.accept()
    ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    with ours, theirs:
        yield ours, theirs


def test_writes_to_a_slow_reader_return_at_once_and_arrive_in_order(ends):
    ours, theirs = ends
    failures = []
    send_buffer = SendBuffer(ours, failures.append)
    pieces = [bytes([number]) * 100_000 for number in range(20)]
    for piece in pieces:
        send_buffer.write(piece)
    received = theirs.recv(1000)
    send_buffer.write(b"last")  # the socket has room again, but this must wait its turn
    while not received.endswith(b"last"):
        received += theirs.recv(1 << 16)
    assert received == b"".join(pieces) + b"last"
    assert failures == []


def test_a_reader_that_stops_is_reported_once(ends):
    ours, _ = ends
    ours.settimeout(0.01)
    failures = []
    send_buffer = SendBuffer(ours, failures.append)
    for _ in range(20):
        send_buffer.write(bytes(1_000_000))
    send_buffer.wait_until_sent()
    assert [isinstance(each, socket.timeout) for each in failures] == [True]
