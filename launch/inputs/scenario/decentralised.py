"""What a scenario with `control.edcs = 0` may ask for."""

import math

from controller.metrics import Metric, adds_up
from emulator.errors import InputError
from launch.inputs.limits import MAX_PATHS_KEPT
from launch.inputs.scenario.schema import Settings

SCHEMES = ("partial-anchor", "full-anchor", "full-mesh", "shortest-path")


def check_without_edc(settings: Settings, metric: Metric) -> None:
    routing, anchors = settings.routing, settings.routing.anchors
    if routing.scheme not in SCHEMES:
        problem = f"routing.scheme = {routing.scheme!r} is worked out by an EDC, from the graph"
        remedy = f"use one of {', '.join(SCHEMES)}"
    elif not adds_up(metric):
        problem = (
            f"routing.metric = {routing.metric!r} has costs that do not simply add up, and ESPs"
            " can learn their nearest from each other only if every fibre adds to a path's cost"
        )
        remedy = "use distance, hops, fidelity, rate or a class that overrides only `cost`"
    elif isinstance(anchors, str) and anchors not in ("greedy", "random", "elected"):
        problem = f"routing.anchors = {anchors!r} needs an EDC that sees every e-neighborhood"
        remedy = "use elected, random or a list of ESPs"
    elif routing.lookup == "controller":
        problem, remedy = "routing.lookup = 'controller' asks an EDC", "use another lookup"
    elif settings.policy.max_entries is not None:
        problem = "policy.max_entries needs an EDC to find the routes that the cap removes"
        remedy = "leave it out"
    elif settings.control.domains:
        problem, remedy = "control.domains gives ESPs to EDCs", "leave it out"
    else:
        return
    raise InputError(f"control.edcs = 0, but {problem}; {remedy}, or set control.edcs to 1 or more")


def elected_anchors(esps: int, k: int) -> int:
    """A bound on the expected number of elected anchors, in any connected network."""
    return math.ceil(esps * (1 + math.log(k + 1)) / (k + 1))


def check_paths_kept(scheme: str, esps: int, repeaters: int, k: int) -> None:
    each = min(esps, k + elected_anchors(esps, k)) if scheme == "partial-anchor" else esps
    if (esps + repeaters) * each > MAX_PATHS_KEPT:
        keepers = f"{esps:,} ESPs" + f" and {repeaters:,} repeaters" * bool(repeaters)
        raise InputError(
            f"with control.edcs = 0, {keepers} would keep up to {each:,} paths each, over the"
            f" limit of {MAX_PATHS_KEPT:,} in all; use an EDC, or partial-anchor with routing.k"
            f" near {2 * math.isqrt(esps)}. `ebitnet plan` takes larger networks"
        )
