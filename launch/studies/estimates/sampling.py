"""How long the queueing model is sampled."""

import math
from statistics import stdev

from launch.studies.estimates.queues import Load, Queues
from launch.studies.estimates.route import Route
from launch.studies.estimates.tally import Tally
from nodes.device.estimates import fidelity_of

ENOUGH_PAIRS = 2000
"""They give a rate to about 2%."""
FIDELITY_ERROR = 0.0015
"""The standard error at which sampling stops."""
LINK_PAIRS = (30_000, 300_000)
"""It stops anyway after so many pairs of single links: the first, or more for a long route."""
BATCH = 250


def sample(route: Route, load: Load, fidelity_error: float = FIDELITY_ERROR) -> Tally:
    """With an infinite `fidelity_error`, it samples for the rate alone."""
    queues, links = Queues(route, load), len(route.links)
    tally, means, total = queues.tally, [], 0.0
    most = min(LINK_PAIRS[1], max(LINK_PAIRS[0], 3000 * links))
    while tally.link_pairs < most:
        before = tally.delivered
        queues.advance(BATCH * links)
        if tally.delivered > before:
            earlier, total = total, fidelity_of(tally.correlations) * tally.delivered
            means.append((total - earlier) / (tally.delivered - before))
        enough = tally.delivered >= ENOUGH_PAIRS and len(means) > 1
        if enough and stdev(means) < fidelity_error * math.sqrt(len(means)):
            break
    return tally
