"""How an operation on quantum state is refused."""


class StateError(Exception):
    """An operation was refused. It changed no state and drew no random number."""
