"""Messages that are only noted: their handlers send nothing and ask for no alarm."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from emulator.errors import BadMessageError
from emulator.messages.base import Message
from emulator.messages.chains import Collected, Held, Swapped
from emulator.messages.codec import decode_bundle, encode
from emulator.messages.control import Heard, Hello
from emulator.messages.hardware import Emit, Forget, Generate, Heralded
from emulator.messages.links import Discarded
from emulator.messages.packets import Announcement

Topic = int | str
"""What a promise is about: a chain, a qubit or a kind of announced set."""

_ALWAYS = (Hello, Heard, Emit, Forget, Discarded)
_BY_PROMISE: dict[type[Message], Callable[[Any], Topic]] = {
    Swapped: attrgetter("chain"),
    Held: attrgetter("chain"),
    Collected: attrgetter("chain"),
    Heralded: attrgetter("qubit"),
    Announcement: attrgetter("kind"),
}
"""Only as many on a topic as the receiver has promised."""

_KINDS: tuple[type[Message], ...] = (*_ALWAYS, *_BY_PROMISE, Generate)
_NAMES = tuple(encode(kind.__name__) for kind in _KINDS)
_FIRST_NAME = 2
"""Where it stands in a bundle of up to 15 messages. A longer one counts as loud."""


def promises_needed(payload: bytes) -> list[Topic] | None:
    """The topics on which promises would make this bundle quiet, or None if none could."""
    if not payload.startswith(_NAMES, _FIRST_NAME):
        return None
    try:
        messages = decode_bundle(payload)
    except BadMessageError:
        return None
    topics = []
    for message in messages:
        if (topic_of := _BY_PROMISE.get(type(message))) is not None:
            topics.append(topic_of(message))
        elif not (message.first if type(message) is Generate else type(message) in _ALWAYS):
            return None
    return topics
