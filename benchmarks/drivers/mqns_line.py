"""MQNS on a line with one slot at each end of each link. It needs Python 3.12, and no ebitnet.

It takes the line's values as JSON, and prints its measurement as JSON.
"""

import json
import sys
import time
from typing import Any

from mqns.network.builder import NetworkBuilder
from mqns.network.fw import ForwarderConsumeCounters
from mqns.simulator import Simulator
from mqns.utils import log, rng


def measure(line: dict[str, Any]) -> dict[str, float]:
    log.set_default_level("CRITICAL")
    rng.reseed(1)
    builder = NetworkBuilder().topo_linear(
        nodes=line["nodes"],
        ch_length=line["km"],
        ch_capacity=1,
        # Its attempts take one light trip, as ours do.
        link_arch="DIM-dual",
        eta_s=line["efficiency"],
        eta_d=line["efficiency"],
        init_fidelity=line["fidelity"],
        t_cohere=line["t2"],
    )
    network = builder.proactive_centralized(p_swap=1.0).request("S-D", swap="asap").make_network()
    simulator = Simulator(0, line["seconds"], accuracy=10**6, install_to=(log, network))
    began = time.process_time()
    simulator.run()
    cpu_seconds = time.process_time() - began
    counters = ForwarderConsumeCounters.of_path(network, "S", "D")
    return {
        "pairs": counters.n_consumed,
        "fidelity": counters.consumed_avg_fidelity,
        "cpu_seconds": cpu_seconds,
        "virtual_seconds": line["seconds"],
    }


if __name__ == "__main__":
    print(json.dumps(measure(json.loads(sys.argv[1]))))
