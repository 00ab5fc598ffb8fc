"""A node as a protocol sees it. Every call is checked here, in the protocol's own terms."""

import math
from collections.abc import Awaitable, Mapping
from functools import partial
from numbers import Integral, Real
from types import MappingProxyType

from emulator.messages import hardware as hw
from emulator.messages.records import SlotBegan
from emulator.routing import MAX_PAYLOAD
from emulator.scripts.station import ProtocolConfig, Station
from emulator.scripts.tasks import Pending, Tasks
from emulator.timing import NEVER, SECOND
from nodes.config import NodeConfig
from nodes.network.hosted.demands import Demands
from nodes.network.hosted.tracking import End, State
from nodes.network.hosted.views import Hardware, HeldQubit, Neighbour, OpenRequest, Parts

_ANGLES = {"Z": 0.0, "X": math.pi / 2}
_MOST_ROUNDS = 10**9


class ProtocolNode(Station):
    """What `Protocol.run` is handed. docs/protocols.md describes it.

    An operation begins when it is called, so several can be under way before any is awaited. One
    on a qubit that has meanwhile been taken away does nothing, and fails.
    """

    def __init__(
        self,
        tasks: Tasks,
        protocol: ProtocolConfig,
        config: NodeConfig,
        parts: Parts,
        demands: Demands,
    ) -> None:
        super().__init__(parts.ctx, tasks, protocol, config.timing)
        self._parts = parts
        self._pairs = parts.pairs
        self._demands = demands
        model, names = config.model, protocol.names
        self._node_count = config.space.nodes
        self.is_edge = config.space.is_edge(parts.ctx.address)
        self.is_repeater = config.space.is_repeater(parts.ctx.address)
        self.edc = None if protocol.edc is None else names[protocol.edc]
        """The EDC in whose domain the scenario puts this node, if there is any."""
        self.hardware = Hardware(
            model.memory,
            model.relaxation_time,
            model.t2,
            model.cutoff / SECOND if model.cutoff < NEVER else math.inf,
            model.gate_error,
            model.readout_error,
            model.swap_success,
            config.operation_time / SECOND,
        )
        self.neighbours: Mapping[str, Neighbour] = MappingProxyType(
            {
                names[peer]: Neighbour(
                    link.km,
                    link.link_fidelity,
                    link.rate,
                    link.modes,
                    link.mode_success,
                    link.first_round / SECOND,
                    link.message_time / SECOND,
                )
                for peer, link in sorted(config.fibres.items())
            }
        )

    @property
    def room(self) -> int:
        """How many memory slots could be filled now."""
        return self._pairs.room

    @property
    def qubits(self) -> list[HeldQubit]:
        """The free ones, in the order in which they came."""
        held = [HeldQubit(end, self._parts) for end in self._pairs.ends.values()]
        return [qubit for qubit in held if qubit.free]

    @property
    def requests(self) -> list[OpenRequest]:
        """Those that want pairs here, by priority and then by age."""
        return [OpenRequest(each, self._names[each.peer]) for each in self._demands.waiting()]

    def attempt(
        self,
        neighbour: str,
        links: int = 1,
        rounds: int | None = 1,
        *,
        label: int = 0,
        pooled: bool = False,
        timeout: float | None = None,
    ) -> Awaitable[list[HeldQubit | None]]:
        """Try for so many links, once the neighbour asks for them under the same label.

        Each link has one mode of the fibre, unless all modes are `pooled` for the first in line.
        Gives a qubit or None for each link, in an order on which both ends agree.
        """
        if not isinstance(neighbour, str) or neighbour not in self.neighbours:
            raise ValueError(f"{self.name} has no fibre to {neighbour!r}")
        result: Pending[list[HeldQubit | None]] = Pending(self._tasks)
        self._pairs.attempt(
            self._addresses[neighbour],
            _whole("label", label, 0, NEVER),
            _whole("links", links, 0, MAX_PAYLOAD),
            None if rounds is None else _whole("rounds", rounds, 1, _MOST_ROUNDS),
            not pooled,
            self._deadline(timeout),
            lambda ends: result.finish([HeldQubit(e, self._parts) if e else None for e in ends]),
        )
        return result

    def swap(self, a: HeldQubit, b: HeldQubit, collector: str | None = None) -> Awaitable[bool]:
        """Gives whether it succeeded. The outcome goes to `collector`, or else to both far ends."""
        to = None if collector is None else self._node_named(collector)
        result: Pending[bool] = Pending(self._tasks)
        if self._are_free(a, b):
            self._pairs.swap(a._end, b._end, to, result.finish)
        else:
            result.finish(False)
        return result

    def purify(self, keep: HeldQubit, spend: HeldQubit) -> Awaitable[bool]:
        """One round with the pairs' common peer, who needs no call. Gives whether it succeeded."""
        result: Pending[bool] = Pending(self._tasks)
        if not self._are_free(keep, spend):
            result.finish(False)
        elif keep.peer != spend.peer or keep.peer == self.name:
            raise ValueError(f"{keep!r} and {spend!r} are not pairs with one other node")
        else:
            self._parts.halves.purify(keep._end, spend._end, result.finish)
        return result

    def fuse(self, keep: HeldQubit, spend: HeldQubit) -> Awaitable[int | None]:
        """Apply CNOT from `keep` to `spend`, and measure `spend`. `keep` is then of no pair."""
        result: Pending[int | None] = Pending(self._tasks)
        if self._are_free(keep, spend, pairs=False):
            self._pairs.fuse(keep._end, spend._end, partial(_pass_bit, result))
        else:
            result.finish(None)
        return result

    def measure(self, qubit: HeldQubit, basis: str | float = "Z") -> Awaitable[int | None]:
        """Measure and give up a qubit: in "Z", in "X", or at an angle from Z towards X."""
        angle = _ANGLES.get(basis) if isinstance(basis, str) else basis
        if not isinstance(angle, float | Real) or not math.isfinite(angle):
            raise ValueError(f'the basis must be "Z", "X" or an angle, not {basis!r}')
        result: Pending[int | None] = Pending(self._tasks)
        if self._are_free(qubit, pairs=False):
            self._pairs.measure(qubit._end, float(angle), partial(_pass_bit, result))
        else:
            result.finish(None)
        return result

    def release(self, *qubits: HeldQubit, tell: bool = True) -> None:
        """Give up those that are free. If their far ends are told, they let go too."""
        ends = dict.fromkeys([_end_of(qubit) for qubit in qubits])
        free = [end for end in ends if end.state in (State.FREE, State.FUSED)]
        self._pairs.release(free, hw.Fate.CANCELLED, bool(tell), State.SPENT)

    def offer(self, qubit: HeldQubit, collector: str, timeout: float) -> None:
        """Give a qubit up to a collector, which has so long to deliver a pair that ends in it."""
        to, until = self._node_named(collector), self._finite_deadline(timeout)
        if self._are_free(qubit):
            self._parts.halves.offer(qubit._end, to, until)

    def deliver(self, qubit: HeldQubit, request: OpenRequest) -> Awaitable[bool]:
        """Hand a pair to a request, corrected. Gives whether the request got it.

        Unless the far end has offered its qubit, it is asked first, which takes a round trip.
        """
        if not isinstance(request, OpenRequest):
            raise TypeError(f"expected one of node.requests, not {request!r}")
        result: Pending[bool] = Pending(self._tasks)
        if not self._are_free(qubit):
            result.finish(False)
        elif qubit.peer != request.destination:
            raise ValueError(
                f"request {request.id} is between {self.name} and {request.destination},"
                f" but this pair is between {self.name} and {qubit.peer}"
            )
        else:
            self._demands.deliver(qubit._end, request._demand, result.finish)
        return result

    def count_slot(self, seconds: float) -> None:
        """Say that a time slot of this length begins. It counts if a request is open here."""
        length = self._finite_deadline(seconds) - self._ctx.now
        if self._demands.waiting():
            self._ctx.record(SlotBegan(length))

    def _finite_deadline(self, seconds: float) -> int:
        if (deadline := self._deadline(seconds)) >= NEVER:
            raise ValueError(f"expected a finite number of seconds, not {seconds!r}")
        return deadline

    def _node_named(self, name: str) -> int:
        address = self._address_of(name)
        if address >= self._node_count:
            raise ValueError(f"{name} is an EDC, which holds no qubits and cannot collect")
        return address

    def _are_free(self, *qubits: HeldQubit, pairs: bool = True) -> bool:
        """False if one has been taken away. One that the protocol itself has used is an error."""
        ends = [_end_of(qubit) for qubit in qubits]
        if len(set(ends)) < len(ends):
            raise ValueError("the same qubit was given twice")
        for qubit, end in zip(qubits, ends, strict=True):
            if end.state is State.SPENT:
                raise ValueError(f"{qubit!r} is spent")
            if end.state is State.FUSED and pairs:
                raise ValueError(f"{qubit!r} has been fused, so it is no longer half of a pair")
        return all(qubit.free for qubit in qubits)


def _end_of(qubit: HeldQubit) -> End:
    if not isinstance(qubit, HeldQubit):
        raise TypeError(f"expected a qubit that `await node.attempt(...)` gave, not {qubit!r}")
    return qubit._end


def _whole(name: str, value: int, least: int, most: int) -> int:
    if not isinstance(value, int | Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def _pass_bit(result: Pending[int | None], answer: object) -> None:
    if isinstance(answer, hw.Refused) and answer.reason == "invalid":
        result.refuse(answer.detail)
    else:
        result.finish(answer.value if isinstance(answer, hw.Outcome) else None)
