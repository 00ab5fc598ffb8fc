"""Small networks as an EDC knows them, with nodes that are named by single letters."""

import networkx as nx


def graph_of(fibres, nodes=None, **usual):
    """`fibres` is such as "ab bc", or else gives each fibre's own values, as `nodes` does."""
    fibres = dict.fromkeys(fibres.split(), ()) if isinstance(fibres, str) else fibres
    node = {"memory": 100, "swap_success": 0.9, "swap_time": 2e-6, "position": None}
    fibre = {"delay": 10e-6, "cost": 1, "modes": 1, "success": 0.6, "round_time": 20e-6}
    node, fibre = ({key: usual.get(key, each[key]) for key in each} for each in (node, fibre))
    graph = nx.Graph()
    for ends, own in fibres.items():
        graph.add_edge(*ends, **fibre | dict(own))
    for name in graph:
        graph.nodes[name].update(node | (nodes or {}).get(name, {}))
    return graph
