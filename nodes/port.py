"""Orders to the node's hardware, and the matching of answers to those who wait for them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from emulator.actor import Context
from emulator.messages import hardware as hw
from emulator.messages.base import Message, Stop
from emulator.messages.gates import TrueState
from emulator.messages.records import Notice
from nodes.config import NodeConfig

Answer = Callable[[Any], None]
"""Called once, with the answer or with a Refused."""


class Port:
    def __init__(self, ctx: Context, config: NodeConfig) -> None:
        self._ctx = ctx
        self._service = config.service
        self._timing = config.timing
        self.send: Callable[[Message], None] = partial(ctx.send, config.service)
        """For orders that get no answer."""
        self.waiting: dict[int, Answer] = {}
        """By the handle that the answer will name."""
        self.on_loss: list[Callable[[], None]] = []
        """Called when the memory turns out to have lost its contents."""
        self._put_off: list[hw.Release] = []
        self._lost_through = 0
        self._heard = False
        self._silent_since: int | None = None
        for kind in (hw.Outcome, hw.Readings, hw.Received, TrueState):
            ctx.on(kind, self._on_answer)
        ctx.on(hw.Heralded, self._on_herald)
        ctx.on(hw.Refused, self._on_refusal)
        ctx.on(hw.Rebooted, self._on_reboot)
        ctx.on(hw.Ping, self._on_ping)
        ctx.on(Stop, lambda _sender, _stop: self.catch_up())

    def call(self, key: int, order: Message, answer: Answer) -> None:
        if self._put_off:
            self.catch_up()
        self.waiting[key] = answer
        self._ctx.send(self._service, order)

    def put_off(self, order: hw.Release) -> None:
        """It leaves ahead of the next call, or with the heartbeat."""
        self._put_off.append(order)

    def catch_up(self) -> None:
        """Whatever takes a slot must do this first."""
        for order in self._put_off:
            self.send(order)
        self._put_off.clear()

    def tick(self) -> None:
        """Notice hardware that has stopped answering."""
        self.catch_up()
        if self._heard or not (self.waiting or self._silent_since is not None):
            self._heard, self._silent_since = False, None
            return
        if self._silent_since is None:
            self._silent_since = self._ctx.now
        overdue = self._ctx.now - self._silent_since - self._timing.silence
        if 0 <= overdue < self._timing.heartbeat:
            self._ctx.record(Notice("hardware-down", (self._service,)))
        self.send(hw.Ping())

    def _on_ping(self, _sender: int, _ping: hw.Ping) -> None:
        self._heard = True

    def _on_answer(self, _sender: int, message: Any) -> None:
        self._heard = True
        answer = self.waiting.pop(message.key, None)
        if answer is not None:
            answer(message)

    def _on_herald(self, _sender: int, herald: hw.Heralded) -> None:
        self._heard = True
        answer = self.waiting.pop(herald.qubit, None)
        if answer is not None:
            answer(herald)

    def _on_refusal(self, sender: int, refusal: hw.Refused) -> None:
        if refusal.reason == "lost" and refusal.handle > self._lost_through:
            self._lose_everything(Notice("memory-lost", (self._ctx.address,)))
        self._on_answer(sender, refusal)

    def _on_reboot(self, _sender: int, _reboot: hw.Rebooted) -> None:
        unanswered = list(self.waiting)
        self._lose_everything(Notice("hardware-down", (self._service,)))
        for key in unanswered:
            self._on_answer(self._service, hw.Refused(key, key, "lost"))

    def _lose_everything(self, notice: Notice) -> None:
        self._ctx.record(notice)
        self._lost_through = self._ctx.handle()
        for listener in self.on_loss:
            listener()
