"""Stock that follows demand: doubled where requests had to wait, halved where none came."""

from emulator.messages.control import Report

IDLE_HEARTBEATS = 10


class Demand:
    def __init__(self, stock: int, max_stock: int, heartbeat: int) -> None:
        self._stock = stock
        self._max_stock = max_stock
        self._idle = IDLE_HEARTBEATS * heartbeat
        # By ESP and e-hop, for links above the base stock: the target, and when it was last used.
        self._raised: dict[int, dict[int, tuple[int, int]]] = {}

    def target(self, esp: int, hop: int) -> int:
        raised = self._raised.get(esp)
        return raised[hop][0] if raised and hop in raised else self._stock

    def observe(self, esp: int, report: Report) -> bool:
        """Take in a report, and say whether any of that ESP's targets changed."""
        if self._max_stock <= self._stock:
            return False
        raised = self._raised.setdefault(esp, {})
        before = {hop: target for hop, (target, _) in raised.items()}
        for link in report.demand:
            target = self.target(esp, link.hop)
            if link.waits:
                target = min(self._max_stock, max(1, 2 * target))
            raised[link.hop] = (target, report.sent)
        for hop, (target, used) in list(raised.items()):
            if report.sent - used > self._idle:
                raised[hop] = (target // 2, report.sent)
            if raised[hop][0] <= self._stock:
                del raised[hop]
        return before != {hop: target for hop, (target, _) in raised.items()}
