"""Answers from the background launcher, which carry its errors and warnings with them."""

import warnings
from collections.abc import Callable
from typing import Any

import msgspec

from emulator.errors import EbitnetError, InputError, InputWarning, RunError, full_message


class Reply(msgspec.Struct):
    value: Any = None
    error: str | None = None
    bad_input: bool = False
    warnings: list[str] = msgspec.field(default_factory=list)

    @classmethod
    def of(cls, action: Callable[[], Any]) -> "Reply":
        reply = cls()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                reply.value = action()
            except EbitnetError as error:
                reply.error, reply.bad_input = full_message(error), isinstance(error, InputError)
        reply.warnings = [str(w.message) for w in caught if w.category is InputWarning]
        return reply

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)


def unwrap(data: bytes) -> Any:
    reply = msgspec.msgpack.decode(data, type=Reply)
    for text in reply.warnings:
        warnings.warn(text, InputWarning, stacklevel=2)
    if reply.error is not None:
        raise (InputError if reply.bad_input else RunError)(reply.error)
    return reply.value
