"""A CNOT from a qubit at the source to a qubit at the destination, for one ebit and two bits.

Run it with `ebitnet run examples/remote-cnot.toml`.
"""

import math

import cirq

import ebitnet

DATA, HALF = cirq.LineQubit.range(2)
AT_SOURCE = cirq.Circuit(cirq.CNOT(DATA, HALF), cirq.measure(HALF, key="m"))
AT_DESTINATION = cirq.Circuit(cirq.CNOT(HALF, DATA), cirq.H(HALF), cirq.measure(HALF, key="m"))
X, Z = 1, 2


def random_angles(node):
    return math.acos(node.random.uniform(-1, 1)), node.random.uniform(0, math.tau)


def local_cnot(control_angles, target_angles):
    """The state that the same gate gives on one computer."""
    qubits = cirq.LineQubit.range(2)
    circuit = cirq.Circuit()
    for qubit, (theta, phi) in zip(qubits, (control_angles, target_angles), strict=True):
        circuit.append([cirq.ry(theta).on(qubit), cirq.rz(phi).on(qubit)])
    return (circuit + cirq.CNOT(*qubits)).final_state_vector()


class RemoteCnot(ebitnet.Application):
    async def source(self, node):
        half, angles = await node.pair(), random_angles(node)
        control = await node.qubit(*angles)
        (bit,) = (await node.apply(AT_SOURCE, control, half))["m"]
        node.send(bit)
        bit, target, target_angles = await node.receive()
        node.correct(control, Z * bit)
        node.score("fidelity", [control, target], local_cnot(angles, target_angles))

    async def destination(self, node):
        half, angles = await node.pair(), random_angles(node)
        target = await node.qubit(*angles)
        node.correct(half, X * await node.receive())
        (bit,) = (await node.apply(AT_DESTINATION, target, half))["m"]
        # The gate needs only the bit. The rest lets the source score the result.
        node.send([bit, target, angles])
