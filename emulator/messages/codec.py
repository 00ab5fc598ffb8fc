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

encode = msgspec.msgpack.Encoder().encode


class Decoder(Generic[T]):
    """Decodes any subclass that `family` has by now."""

    def __init__(self, family: type[T]) -> None:
        union = reduce(operator.or_, family.__subclasses__())
        self._decode: Callable[[bytes], T] = msgspec.msgpack.Decoder(union).decode

    def decode(self, data: bytes) -> T:
        try:
            return self._decode(data)
        except (msgspec.DecodeError, ValueError, RecursionError, OverflowError) as error:
            raise BadMessageError(str(error)) from None


PROTOCOLS = (base, control, hardware, links, packets, records, sessions)
"""Imported so that every message is defined before the decoder is built."""

decode = Decoder(Message).decode
