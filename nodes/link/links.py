"""Elementary pairs with a neighbour. Both ends open a link under one name, and ask it for pairs.

The fibre makes a pair once both have asked, and gives each to the first in its queue.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from msgspec import Struct

from emulator.actor import Context
from emulator.messages import hardware as hw
from emulator.messages.ebits import PauliCorrelations
from emulator.messages.sharing import RequestInfo
from emulator.timing import NEVER
from nodes.config import NodeConfig
from nodes.device import estimates
from nodes.device.decay import Decay
from nodes.device.memory import Memory
from nodes.device.meter import TimeSum
from nodes.device.port import Port
from nodes.device.qubits import ATTEMPT, LINK, Qubit, Share
from nodes.queue_order import QueueOrder, Turn


class LinkPair(Struct, frozen=True):
    number: int
    """Both ends know the pair by it."""
    qubit: Qubit
    correlations: PauliCorrelations
    """As this node believes them to be at the qubit's birth."""
    expires: int


class LinkUser(Protocol):
    def on_pair(self, pair: LinkPair) -> None: ...

    def on_lost(self, pair: LinkPair | None, fate: hw.Fate) -> None:
        """Its qubit is released. With no `pair`, an attempt ran out of rounds or met a fault."""


class Fibre:
    """What one end knows of a fibre. With no `order`, the other end keeps its queue."""

    def __init__(
        self, ctx: Context, peer: int, stated: PauliCorrelations, order: QueueOrder | None
    ) -> None:
        self.peer = peer
        self.stated = self.correlations = stated
        self.order = order
        self.load = TimeSum(ctx)
        """The pairs that requests have booked on it."""

    def rescale(self, scale: float) -> None:
        """Test pairs have shown its correlations to be the stated ones times this."""
        self.correlations = estimates.times(self.stated, (scale, scale, scale))


class Links:
    def __init__(
        self,
        ctx: Context,
        config: NodeConfig,
        port: Port,
        memory: Memory,
        decay: Decay,
        make_order: Callable[[], QueueOrder],
    ) -> None:
        self._open = partial(Link, port, memory, decay, config.model.cutoff)
        # Fibres that take turns for a communication qubit have one queue between them.
        shared = make_order() if config.model.communication_qubits < len(config.fibres) else None
        self.fibres: dict[int, Fibre] = {}
        for peer, model in config.fibres.items():
            order = shared or (make_order() if ctx.address < peer else None)
            self.fibres[peer] = Fibre(ctx, peer, model.correlations, order)

    def open(
        self, peer: int, name: hw.LinkName, info: RequestInfo, share: Share | None, user: LinkUser
    ) -> "Link":
        """With no `share`, its pairs are not stored, and must be measured as they come."""
        return self._open(self.fibres[peer], name, info, share, user)


class Link:
    def __init__(
        self,
        port: Port,
        memory: Memory,
        decay: Decay,
        cutoff: int,
        fibre: Fibre,
        name: hw.LinkName,
        info: RequestInfo,
        share: Share | None,
        user: LinkUser,
    ) -> None:
        self._port = port
        self._memory = memory
        self._decay = decay
        self._cutoff = cutoff
        self._fibre = fibre
        self._name = name
        self._info = info
        self._share = share
        self._user = user
        self.attempts: dict[Qubit, Turn | None] = {}
        self._asked = self._booked = 0
        self._last_born: int | None = None
        self._book(1)

    def attempt(self, pairs: int = 1, rounds: int | None = None, own_modes: bool = False) -> None:
        """Try for so many rounds, or else until the link is closed. Each pair needs a free slot.

        With `own_modes`, each pair depends on one mode of the fibre, and a round may give several.
        """
        info, fibre = self._info, self._fibre
        for _ in range(pairs):
            qubit, turn, place = self._memory.new_qubit(self._share, ATTEMPT), None, None
            if fibre.order is not None:
                turn = fibre.order.join(info, max(1, info.pairs - self._asked))
                place = (-info.priority, turn.key, info.request, self._asked)
            self._asked += 1
            self.attempts[qubit] = turn
            terms = (rounds, self._share is not None, own_modes)
            order = hw.Generate(
                self._name, fibre.peer, qubit.handle, place, self._last_born, *terms
            )
            self._port.call(qubit.handle, order, partial(self._on_answer, qubit))
        self._book(max(1, len(self.attempts)))

    def close(self, fate: hw.Fate) -> None:
        """Stop all attempts. The pairs that have come are their user's to release."""
        # The latest go first, since the peer's attempts would otherwise be matched with them anew.
        qubits = list(reversed(self.attempts))
        for qubit in qubits:
            self._leave_queue(qubit, served=False)
        self._memory.release(fate, *qubits)
        self._book(0)

    def _on_answer(self, qubit: Qubit, answer: hw.Heralded | hw.Unheralded | hw.Refused) -> None:
        self._leave_queue(qubit, served=not isinstance(answer, hw.Refused))
        self._book(max(1, len(self.attempts)))
        if isinstance(answer, hw.Unheralded):
            self._memory.consume(qubit)
            self._user.on_lost(None, hw.Fate.EXPIRED)
            return
        if isinstance(answer, hw.Refused):
            # Hardware that has just restarted may have taken the order after all.
            self._memory.release(hw.Fate.FAULT, qubit)
            self._user.on_lost(None, hw.Fate.FAULT)
            return
        self._last_born = answer.born
        self._decay.note(qubit, answer)
        expires = min(NEVER, answer.born + self._cutoff)
        pair = LinkPair(answer.number, qubit, self._fibre.correlations, expires)
        self._memory.keep(qubit, LINK, partial(self._lose, pair), expires)
        self._user.on_pair(pair)

    def _lose(self, pair: LinkPair, fate: hw.Fate) -> None:
        self._memory.release(fate, pair.qubit)
        self._user.on_lost(pair, fate)

    def _leave_queue(self, qubit: Qubit, served: bool) -> None:
        turn = self.attempts.pop(qubit)
        if turn is not None and self._fibre.order is not None:
            self._fibre.order.leave(turn, served)

    def _book(self, pairs: int) -> None:
        """An open link counts as one pair even while it attempts none."""
        if pairs != self._booked and self._info.request >= 0:
            self._fibre.load.add(pairs - self._booked)
            self._booked = pairs
