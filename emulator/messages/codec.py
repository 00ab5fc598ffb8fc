"""Messages to bytes and back. Decoding checks every field's type."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Generic, TypeVar

import msgspec

from emulator.errors import BadMessageError
from emulator.messages import base, control, hardware, links, packets, records, sessions
from emulator.messages.base import Message

T = TypeVar("T")

MALFORMED = (msgspec.DecodeError, ValueError, RecursionError, OverflowError)
"""What msgspec raises for bytes that are not of the expected type."""

encode = msgspec.msgpack.Encoder().encode


class Decoder(Generic[T]):
    """Decodes any subclass that `family` has by now."""

    def __init__(self, family: type[T]) -> None:
        union = reduce(operator.or_, family.__subclasses__())
        self.unguarded: Callable[[bytes], T] = msgspec.msgpack.Decoder(union).decode
        """Saves a call where that counts, and raises one of MALFORMED."""

    def decode(self, data: bytes) -> T:
        try:
            return self.unguarded(data)
        except MALFORMED as error:
            raise BadMessageError(str(error)) from None


PROTOCOLS = (base, control, hardware, links, packets, records, sessions)
"""Imported so that every message is defined before the decoder is built."""

MESSAGES = Decoder(Message)
decode = MESSAGES.decode
