"""Bounded memory of things seen lately, by which duplicated messages are known."""

from collections.abc import Hashable

from emulator.actor import Context


class Recent:
    """Remembers a key for at least `lifetime`, and forgets it within twice that while in use."""

    def __init__(self, ctx: Context, lifetime: int) -> None:
        self._ctx = ctx
        self._lifetime = lifetime
        self._young: set[Hashable] = set()
        self._old: set[Hashable] = set()
        self._ages_at = 0

    def __contains__(self, key: Hashable) -> bool:
        return key in self._young or key in self._old

    def add(self, key: Hashable) -> bool:
        """Remember the key, and say whether it is new."""
        if key in self._young or key in self._old:
            return False
        if self._ctx.now >= self._ages_at:
            self._old, self._young = self._young, set()
            self._ages_at = self._ctx.now + self._lifetime
        self._young.add(key)
        return True
