"""The messages of a chain or a tree in their order, and the finding of those that a fault broke.

What is said here of a chain holds for a tree too. A node polls its neighbours in a chain, and all
to whom it has sent something. The chain is broken if one of them is silent, has forgotten it or
lacks a message. A slow chain is never hurried.
"""

from collections import defaultdict
from typing import Any

from emulator.actor import Context
from emulator.messages.chains import Poll, Polled
from emulator.timing import Timing
from nodes.events import Signal

LONGEST_INTERVAL = 8
"""Heartbeats between the polls of an old chain."""


class Mail:
    """The messages of one chain at one node."""

    __slots__ = ("_chain", "_ctx", "_early", "neighbours", "received", "sent")

    def __init__(self, ctx: Context, chain: int) -> None:
        self._ctx = ctx
        self._chain = chain
        self.neighbours: list[int] = []
        """The nodes from which the reservation came, and to which it went on."""
        self.sent: dict[int, int] = {}
        self.received: dict[int, int] = {}
        self._early: dict[tuple[int, int], Any] = {}

    def send(self, to: int, kind: type, *fields: object) -> None:
        self.sent[to] = serial = self.sent.get(to, 0) + 1
        self._ctx.send(to, kind(self._chain, serial, *fields))

    def receive(self, sender: int, message: Any) -> list[Any]:
        """Those that are now next. A copy is dropped, and one that has overtaken another waits."""
        expected = self.received.get(sender, 0) + 1
        if message.serial != expected:
            if message.serial > expected:
                self._early[sender, message.serial] = message
            return []
        in_turn = [message]
        while self._early and (later := self._early.pop((sender, expected + len(in_turn)), None)):
            in_turn.append(later)
        self.received[sender] = in_turn[-1].serial
        return in_turn


class Watch:
    __slots__ = ("answered", "confirmed", "heard", "mail", "polled", "since")

    def __init__(self, mail: Mail, now: int) -> None:
        self.mail = mail
        self.since = self.polled = now
        self.confirmed: dict[int, int] = {}
        """By node, how many of our messages it has said that it had."""
        self.heard: dict[int, int] = {}
        self.answered: dict[int, int] = {}
        """By node, when it last polled us, and when it last answered our poll."""

    def in_doubt(self) -> list[int]:
        silent = [node for node in self.mail.neighbours if self.heard.get(node, 0) <= self.polled]
        sent = self.mail.sent
        return silent + [node for node in sent if self.confirmed.get(node, 0) < sent[node]]


class Watchdog:
    def __init__(self, ctx: Context, timing: Timing) -> None:
        self._ctx = ctx
        self._timing = timing
        self._watches: dict[int, Watch] = {}
        self.broken: Signal[[int]] = Signal(ctx)
        ctx.on(Poll, self._on_poll)
        ctx.on(Polled, self._on_polled)

    def watch(self, chain: int, mail: Mail) -> None:
        self._watches[chain] = Watch(mail, self._ctx.now)

    def forget(self, chain: int) -> None:
        del self._watches[chain]

    def tick(self) -> None:
        now, timing = self._ctx.now, self._timing
        polls: defaultdict[int, dict[int, int]] = defaultdict(dict)
        for chain, watch in self._watches.items():
            age = now - watch.since
            interval = min(age // 2, LONGEST_INTERVAL * timing.heartbeat)
            if age > timing.patience and now - watch.polled >= interval:
                for node in watch.in_doubt():
                    polls[node][chain] = watch.mail.sent.get(node, 0)
                watch.polled = now
        for node, sent in polls.items():
            self._ctx.send(node, Poll(tuple(sent)))
            # A chain that has just ended there has time to end here too.
            self._ctx.at(now + 2 * timing.patience, self._judge, node, sent, now)

    def _on_poll(self, sender: int, poll: Poll) -> None:
        received = {}
        for chain in poll.chains:
            if (watch := self._watches.get(chain)) is not None:
                watch.heard[sender] = self._ctx.now
                received[chain] = watch.mail.received.get(sender, 0)
        self._ctx.send(sender, Polled(received))

    def _on_polled(self, sender: int, answer: Polled) -> None:
        for chain, received in answer.received.items():
            if (watch := self._watches.get(chain)) is not None:
                watch.answered[sender] = self._ctx.now
                watch.confirmed[sender] = max(received, watch.confirmed.get(sender, 0))

    def _judge(self, node: int, sent: dict[int, int], polled: int) -> None:
        for chain, count in sent.items():
            watch = self._watches.get(chain)
            if watch and (watch.answered.get(node, 0) < polled or watch.confirmed[node] < count):
                self.broken.emit(chain)
