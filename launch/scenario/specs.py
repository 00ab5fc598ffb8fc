"""Each actor's configuration, cut from the blueprint so that it learns only its own part."""

from collections import defaultdict

import msgspec

from emulator.actor import ActorSpec
from emulator.hardware import LinkModel
from emulator.quantum.config import ServiceConfig
from launch.scenario.blueprint import Blueprint
from nodes.config import EspConfig, LookupConfig, NodeConfig

MEMORY_PER_EBIT = 8
"""A packet may take at most this part of the smallest memory, so that it always fits."""


def actor_specs(blueprint: Blueprint) -> list[ActorSpec]:
    roster, plant, settings = blueprint.roster, blueprint.plant, blueprint.settings
    routing = settings.routing
    fibres: dict[int, dict[int, LinkModel]] = defaultdict(dict)
    for (a, b), link in plant.links.items():
        fibres[a][b] = fibres[b][a] = link
    smallest = min(node.memory for node in plant.nodes)
    apps = {
        name: plugin for name, plugin in blueprint.parts.plugins.items() if name != routing.metric
    }
    lookup = LookupConfig(routing.lookup, routing.partitions, routing.iterations, routing.attempts)

    def node_config(node: int) -> NodeConfig:
        return NodeConfig(
            address=roster.quantum_address(node),
            space=roster.space,
            service=roster.service,
            model=plant.nodes[node],
            fibres=fibres[node],
            timing=blueprint.timing,
            payload=max(1, min(routing.payload, smallest // MEMORY_PER_EBIT)),
            purification=routing.purification,
            purification_rounds=routing.purification_rounds,
            apps=apps,
        )

    configs: dict[int, tuple[str, msgspec.Struct]] = {}
    for number, domain in enumerate(blueprint.domains):
        edcs = (*roster.edcs[number:], *roster.edcs[:number])
        configs[edcs[0]] = ("edc", blueprint.edc_config(edcs[0]))
        for esp in domain:
            cluster = {roster.quantum_address(edge): edge for edge in roster.cluster(esp)}
            configs[esp] = ("esp", EspConfig(node_config(esp), lookup, cluster, edcs))
    for edge in roster.edges:
        configs[edge] = ("edge", node_config(edge))
    service = ServiceConfig(
        backend=settings.run.backend,
        nodes=tuple(plant.nodes),
        links=tuple((a, b, link) for (a, b), link in plant.links.items()),
        address_bits=roster.space.bits,
        address_bit_flip=routing.address_bit_flip,
        timing=blueprint.timing,
    )
    configs[roster.service] = ("service", service)
    return [
        ActorSpec(
            address, roster.names[address], kind, settings.seed, msgspec.msgpack.encode(config)
        )
        for address, (kind, config) in sorted(configs.items())
    ]
