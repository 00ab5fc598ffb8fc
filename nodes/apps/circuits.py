"""A user's Cirq circuit, made ready for the state service. Cirq is imported only on first use."""

from typing import Any

MAX_CUSTOM_GATE_QUBITS = 6
"""A gate of the user's own class travels as its matrix, which has 4**n entries."""


def serialize(circuit: Any, qubits: int) -> tuple[str, int]:
    """The circuit as JSON, on LineQubit(0), (1), ..., and the number of its moments."""
    import cirq

    if not isinstance(circuit, cirq.AbstractCircuit | cirq.Operation | list | tuple):
        raise TypeError(f"expected a cirq.Circuit and then its qubits, not {circuit!r}")
    circuit = cirq.Circuit(circuit)
    named = sorted(circuit.all_qubits())
    if not qubits or len(named) != qubits:
        raise ValueError(f"the circuit has {len(named)} qubits, but {qubits} were given")
    lines = dict(zip(named, cirq.LineQubit.range(qubits), strict=True))
    circuit = circuit.transform_qubits(lines.__getitem__)
    portable = cirq.map_operations(circuit, _portable, deep=True)
    return cirq.to_json(portable, indent=None), len(circuit)


def _portable(operation: Any, _moment: int) -> Any:
    """The state service knows Cirq's own classes, and none of the user's."""
    import cirq

    bare = operation.without_classical_controls().untagged
    gate = bare.gate
    while hasattr(gate, "sub_gate"):
        gate = gate.sub_gate
    if gate is None or (type(gate).__module__.startswith("cirq.") and hasattr(gate, "_json_dict_")):
        return operation
    if len(bare.qubits) > MAX_CUSTOM_GATE_QUBITS:
        raise ValueError(
            f"{type(gate).__name__} acts on more than {MAX_CUSTOM_GATE_QUBITS} qubits;"
            " decompose it into smaller gates"
        )
    if cirq.has_unitary(bare):
        gate = cirq.MatrixGate(cirq.unitary(bare))
    elif cirq.has_kraus(bare) and not cirq.is_measurement(bare):
        gate = cirq.KrausChannel(cirq.kraus(bare))
    else:
        raise ValueError(f"{type(gate).__name__} is neither a unitary gate nor a channel")
    return gate.on(*bare.qubits).with_classical_controls(*operation.classical_controls)
