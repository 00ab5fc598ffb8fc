"""Actors from their specs. Each kind imports only what it needs, when it is needed."""

import msgspec

from controller.checked_metric import fibre_pricing
from emulator.actor import ActorSpec, Context
from nodes.config import EspConfig, NodeConfig
from nodes.edge import EdgeNode
from nodes.esp import Esp
from nodes.repeater import Repeater


def make_actor(spec: ActorSpec) -> Context:
    ctx = Context(spec)
    decode = msgspec.msgpack.decode
    if spec.kind in ("esp", "repeater"):
        config = decode(spec.config, type=EspConfig)
        alone = config.decentralised
        kind = Esp if spec.kind == "esp" else Repeater
        kind(ctx, config, None if alone is None else fibre_pricing(alone.metric))
    elif spec.kind == "edge":
        EdgeNode(ctx, decode(spec.config, type=NodeConfig))
    elif spec.kind == "edc":
        from controller.config import EdcConfig
        from controller.edc import Edc

        Edc(ctx, decode(spec.config, type=EdcConfig))
    else:
        from emulator.quantum.config import ServiceConfig
        from emulator.quantum.service import StateService

        StateService(ctx, decode(spec.config, type=ServiceConfig))
    return ctx
