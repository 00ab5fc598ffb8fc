"""The bus's one socket: who may connect, and which frames get through."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

import zmq
from zmq.auth.thread import ThreadAuthenticator

from emulator.bus.frames import MAX_FRAME_BYTES, Frame, decode_frame
from emulator.bus.sockets import open_socket, watch_peers
from emulator.errors import BadMessageError, RunError
from emulator.messages.codec import encode

F = TypeVar("F", bound=Frame)

POLL_MS = 100
ZAP_DOMAIN = "ebitnet"

# Plain numbers, since combining pyzmq's flag objects costs as much as a send.
_MORE = int(zmq.SNDMORE | zmq.DONTWAIT)
_DONT_WAIT = int(zmq.DONTWAIT)


class _AllowList:
    def __init__(self, keys: Collection[str]) -> None:
        self._keys = frozenset(key.encode() for key in keys)

    def callback(self, _domain: str, key: bytes) -> bool:
        return key in self._keys


class Hub:
    """A peer is one connection. Its key is its CURVE public key, or empty over ipc.

    A peer that is silent for `watchdog` seconds is dropped.
    """

    def __init__(
        self, endpoint: str, watchdog: float, secret_key: str = "", allowed: Collection[str] = ()
    ) -> None:
        if not (secret_key or endpoint.startswith("ipc://")):
            raise RunError("a bus on TCP needs CURVE keys")
        self.dropped = 0
        """Frames that were malformed, too large, or not their sender's to send."""
        self._handlers: dict[type[Frame], Callable[[bytes, str, Any], bool]] = {}
        self._context = zmq.Context()
        self._authenticator: ThreadAuthenticator | None = None
        self._socket = socket = open_socket(self._context, zmq.ROUTER)
        socket.router_mandatory = True
        socket.backlog = 4096
        socket.rcvtimeo = POLL_MS
        # Up to this size a large frame is counted. Past it ZeroMQ hangs up without reading it.
        socket.maxmsgsize = 2 * MAX_FRAME_BYTES
        watch_peers(socket, watchdog)
        socket.ipv6 = "[" in endpoint
        if secret_key:
            self._authenticator = ThreadAuthenticator(self._context)
            self._authenticator.start()
            self._authenticator.configure_curve_callback(ZAP_DOMAIN, _AllowList(allowed))
            socket.curve_secretkey = secret_key.encode()
            socket.curve_server = True
            socket.zap_domain = ZAP_DOMAIN.encode()
        try:
            socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise RunError(f"the bus cannot listen on {endpoint}: {error.strerror}") from None
        self.endpoint = socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def on(self, kind: type[F], handler: Callable[[bytes, str, F], bool]) -> None:
        """`handler(peer, key, frame)` returns whether the frame was that peer's to send."""
        self._handlers[kind] = handler

    def send(self, peer: bytes, frame: Frame) -> bool:
        """False if the peer is gone."""
        try:
            self._socket.send(peer, _MORE)
            self._socket.send(encode(frame), _DONT_WAIT)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            return False
        return True

    def pump(self, wait: bool = True) -> bool:
        """Handle one frame, waiting up to POLL_MS for it. False if none came."""
        socket = self._socket
        try:
            peer = socket.recv(0 if wait else _DONT_WAIT)
        except zmq.Again:
            return False
        part = socket.recv(copy=False)
        well_formed = not part.more and len(part) <= MAX_FRAME_BYTES
        while part.more:
            part = socket.recv(copy=False)
        if not (well_formed and self._dispatch(peer, part)):
            self.dropped += 1
        return True

    def close(self) -> None:
        self._socket.close()
        if self._authenticator is not None:
            self._authenticator.stop()
            self._authenticator = None
        self._context.term()

    def _dispatch(self, peer: bytes, part: zmq.Frame) -> bool:
        try:
            frame = decode_frame(part.bytes)
        except BadMessageError:
            return False
        handler = self._handlers.get(type(frame))
        key = "" if self._authenticator is None else str(part.get("User-Id"))
        return handler is not None and handler(peer, key, frame)
