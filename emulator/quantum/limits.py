"""Sizes past which quantum work is refused or done another way. Safe to import anywhere."""

MAX_GROUP_QUBITS = 10
"""Qubits in one entangled group. Its density matrix takes 16 * 4**n bytes."""

MAX_CIRCUIT_OPERATIONS = 2_000
"""Operations in a user's circuit, with its subcircuits unrolled."""

MAX_CIRCUIT_CHARACTERS = 4_000_000
"""Length of a user's circuit as JSON."""

MAX_CHANNEL_QUBITS = 3
"""Qubits under one noise channel of a user's circuit. It may have 4**n Kraus operators."""
