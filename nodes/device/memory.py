"""The node's quantum memory: which slots are whose, and what is in them.

It keeps the books and the cutoffs. Who may have a slot is for `sharing` to decide.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from emulator.actor import Context, cancel
from emulator.messages.hardware import Fate, Release
from emulator.timing import NEVER
from nodes.device.meter import MemoryMeter
from nodes.device.port import Port
from nodes.device.qubits import EBIT, GONE, GiveUp, Qubit, Share, Use
from nodes.events import Signal


@dataclass(slots=True, eq=False)
class Account:
    """All the shares of one request, or of the stock."""

    request: int
    priority: int
    shares: dict[Share, None] = field(default_factory=dict)
    slots: int = 0


class Memory:
    def __init__(self, ctx: Context, port: Port, capacity: int) -> None:
        self._ctx = ctx
        self._port = port
        self.capacity = self.free = capacity
        self.qubits: dict[int, Qubit] = {}
        self.accounts: dict[int, Account] = {}
        self._by_priority: defaultdict[int, dict[Account, None]] = defaultdict(dict)
        self.slots_by_flow: dict[int, int] = {}
        """Of the flows that hold any."""
        self.meter = MemoryMeter(ctx)
        self.eased: Signal[[]] = Signal(ctx)
        """A slot is free, or a qubit that was asked back has passed to another user."""
        self.wiped = port.wiped
        port.wiped.connect(self._lose_all)

    def accounts_below(self, priority: int) -> list[Account]:
        return [each for p, alike in self._by_priority.items() if p < priority for each in alike]

    def reserve(self, share: Share, slots: int) -> None:
        if slots != share.reserved:
            share.reserved = slots
            self._recount(share)

    def lend(self, share: Share, one_more: bool) -> None:
        share.borrowed = len(share.qubits) + 1 if one_more else 0
        self._recount(share)

    def new_qubit(self, share: Share | None, use: Use) -> Qubit:
        """The caller must order it from the hardware at once, so that handles arrive in order."""
        qubit = Qubit(self._ctx.handle(), share, use, born=self._ctx.now)
        self.qubits[qubit.handle] = qubit
        if share is not None:
            share.qubits[qubit] = None
            if len(share.qubits) > share.slots:
                self._recount(share)
            assert self.free >= 0, "a qubit was made without a slot"
        return qubit

    def keep(
        self,
        qubit: Qubit,
        use: Use,
        give_up: GiveUp | None = None,
        expires: int = NEVER,
        protected_until: int = 0,
    ) -> None:
        """Pass a qubit to its next user."""
        cancel(qubit.timer)
        qubit.use, qubit.give_up, qubit.protected_until = use, give_up, protected_until
        qubit.timer = None
        if expires < NEVER and give_up is not None:
            qubit.timer = self._ctx.at(expires, give_up, Fate.EXPIRED)
        if use is EBIT and qubit.share is not None and qubit.share.on_change is not None:
            qubit.share.on_change()
        if qubit.asked_back:
            qubit.asked_back = False
            self.eased.emit()

    def move(self, qubit: Qubit, share: Share) -> None:
        """If no other slot is free, it takes along one that its old share had reserved."""
        before = qubit.share
        if before is not None and before is not share:
            qubit.share, share.qubits[qubit] = share, None
            self._recount(share)
            if self.free < 0:
                before.reserved, before.borrowed = min(before.reserved, before.slots - 1), 0
            self._take_out(qubit, before)

    def consume(self, qubit: Qubit) -> None:
        """Free the slot of a qubit that an order, already sent, uses up."""
        del self.qubits[qubit.handle]
        cancel(qubit.timer)
        qubit.use, qubit.give_up = GONE, None
        if qubit.share is not None:
            self._take_out(qubit, qubit.share)

    def release(self, fate: Fate, *qubits: Qubit) -> None:
        """Throw qubits away, whether or not they have been heralded yet."""
        if qubits:
            for qubit in qubits:
                self._port.hang_up(qubit.handle)
                self.consume(qubit)
            self._port.send(Release(tuple([qubit.handle for qubit in qubits]), fate))

    def ask_back(self, qubit: Qubit, fate: Fate) -> None:
        """Have its user give it up."""

        def plead() -> None:
            if qubit.give_up is not None and (qubit.asked_back or fate is Fate.FAULT):
                qubit.give_up(fate)

        qubit.asked_back = True
        self._ctx.soon(plead)

    def _take_out(self, qubit: Qubit, share: Share) -> None:
        del share.qubits[qubit]
        # Its user hears first, so that it can queue for the slot before that is given away.
        if share.on_change is not None:
            share.on_change()
        if share.slots > share.reserved:
            self._recount(share)

    def _recount(self, share: Share) -> None:
        change = max(share.reserved, share.borrowed, len(share.qubits)) - share.slots
        if not change:
            return
        info = share.info
        account = self.accounts.get(info.request)
        if account is None:
            account = self.accounts[info.request] = Account(info.request, info.priority)
            self._by_priority[info.priority][account] = None
        share.slots += change
        account.slots += change
        self.free -= change
        self.meter.add(change, by_request=info.request >= 0)
        if info.request >= 0 and (slots := self.slots_by_flow.pop(info.flow, 0) + change):
            self.slots_by_flow[info.flow] = slots
        if share.slots:
            account.shares[share] = None
        else:
            del account.shares[share]
            if not account.shares:
                del self.accounts[info.request], self._by_priority[account.priority][account]
        if change < 0:
            self.eased.emit()

    def _lose_all(self) -> None:
        for qubit in self.qubits.values():
            self.ask_back(qubit, Fate.FAULT)
