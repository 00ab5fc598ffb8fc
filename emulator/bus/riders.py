"""Events that wake no process, since it would only note them. They ride with its next batch."""

from collections.abc import Mapping, Sequence

from emulator.messages.quiet import Topic, promises_needed

MAX_RIDERS = 256

Delivery = tuple[int, int, bytes]
"""Time, sender and bundle."""


class Riders:
    """Those of one actor, and what it has promised."""

    def __init__(self) -> None:
        self.waiting: list[Delivery] = []
        self._until = 0
        self._promised: dict[Topic, int] = {}

    def admit(self, events: Sequence[Delivery]) -> bool:
        """All of one window's events, or none."""
        if events[-1][0] >= self._until or len(self.waiting) >= MAX_RIDERS:
            return False
        for _, _, payload in events:
            topics = promises_needed(payload)
            if topics is None:
                return False
            for topic in topics:
                count = self._promised.pop(topic, 0)
                if not count:
                    return False
                if count > 1:
                    self._promised[topic] = count - 1
        self.waiting += events
        return True

    def on_answer(self, quiet_until: int, promises: Mapping[Topic, int]) -> None:
        self.waiting.clear()
        self._until = quiet_until
        for topic, count in promises.items():
            if count > 0:
                self._promised[topic] = count
            else:
                self._promised.pop(topic, None)
