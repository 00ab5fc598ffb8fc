"""How every socket of a cluster is set up."""

import msgspec
import zmq

LINGER_MS = 200

Socket = zmq.Socket[bytes]


class Ticket(msgspec.Struct, frozen=True):
    """Where the bus is and, over TCP, the CURVE keys that open it. Keys are in Z85."""

    endpoint: str
    server_key: str = ""
    public_key: str = ""
    secret_key: str = ""


def open_socket(context: zmq.Context[Socket], kind: int) -> Socket:
    """The bus has at most one window outstanding, so queues need no high-water mark."""
    socket = context.socket(kind)
    socket.linger = LINGER_MS
    socket.sndhwm = socket.rcvhwm = 0
    return socket


def connect(context: zmq.Context[Socket], ticket: Ticket) -> Socket:
    socket = open_socket(context, zmq.DEALER)
    if ticket.server_key:
        socket.curve_serverkey = ticket.server_key.encode()
        socket.curve_publickey = ticket.public_key.encode()
        socket.curve_secretkey = ticket.secret_key.encode()
    socket.ipv6 = "[" in ticket.endpoint
    socket.connect(ticket.endpoint)
    return socket
