"""Each actor's configuration, cut from the scenario so that it learns only its own part."""

from collections import defaultdict

import msgspec
from msgspec.structs import replace

from emulator.actor import ActorSpec
from emulator.hardware import LinkModel
from emulator.quantum.config import ServiceConfig
from emulator.timing import nanoseconds
from launch.inputs.scenario.resolved import ResolvedScenario
from nodes.config import EspConfig, NodeConfig


def _probe_period(resolved: ResolvedScenario) -> int:
    rate = resolved.settings.control.probe_rate
    return max(resolved.timing.min_delay, nanoseconds(1 / max(rate, 1e-6))) if rate else 0


def actor_specs(resolved: ResolvedScenario) -> list[ActorSpec]:
    roster, physical, settings = resolved.roster, resolved.physical, resolved.settings
    routing = settings.routing
    fibres: dict[int, dict[int, LinkModel]] = defaultdict(dict)
    for (a, b), link in physical.links.items():
        fibres[a][b] = fibres[b][a] = link
    plugins = {
        name: plugin for name, plugin in resolved.parts.plugins.items() if name != routing.metric
    }
    homes = {
        esp: edc
        for edc, domain in zip(roster.edcs, resolved.domains, strict=False)
        for esp in domain
    }

    def node_config(node: int) -> NodeConfig:
        return NodeConfig(
            address=roster.quantum_address(node),
            space=roster.space,
            service=roster.service,
            model=physical.nodes[node],
            fibres=fibres[node],
            timing=resolved.timing,
            routing=resolved.routing,
            cutoff_rule=settings.hardware.cutoff_rule,
            queue=settings.policy.queue,
            admission=settings.policy.admission,
            policy_options=settings.policy.options,
            plugins=plugins,
            probe_period=_probe_period(resolved),
            protocol=resolved.protocol
            and replace(resolved.protocol, edc=homes.get(roster.esp_of(node))),
        )

    configs: dict[int, tuple[str, msgspec.Struct]] = {}
    edcs_of: dict[int, tuple[int, ...]] = defaultdict(tuple)
    for number, domain in enumerate(resolved.domains):
        edcs = (*roster.edcs[number:], *roster.edcs[:number])
        configs[edcs[0]] = ("edc", resolved.edc_config(edcs[0]))
        edcs_of |= dict.fromkeys(domain, edcs)
    for esp in roster.backbone:
        cluster = {roster.quantum_address(edge): edge for edge in roster.cluster(esp)}
        alone = resolved.decentralised_config(esp)
        config = EspConfig(
            node_config(esp), cluster, edcs_of[esp], alone, physical.specification(esp)
        )
        configs[esp] = ("esp" if esp in roster.esps else "repeater", config)
    for edge in roster.edges:
        configs[edge] = ("edge", node_config(edge))
    service = ServiceConfig(
        backend=settings.run.backend,
        nodes=tuple(physical.nodes),
        names=tuple(roster.names[: len(physical.nodes)]),
        links=tuple((a, b, link) for (a, b), link in physical.links.items()),
        address_bits=roster.space.bits,
        address_bit_flip=routing.address_bit_flip,
        timing=resolved.timing,
        plugins=plugins,
    )
    configs[roster.service] = ("service", service)
    return [
        ActorSpec(
            address, roster.names[address], kind, settings.seed, msgspec.msgpack.encode(config)
        )
        for address, (kind, config) in sorted(configs.items())
    ]
