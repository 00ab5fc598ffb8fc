"""The sizes past which a run is refused. docs/limits.md lists them."""

MAX_PROCESSES = 1_000
MAX_RUN_ESPS = 5_000
MAX_ACTORS = 50_000
MAX_OVERLAY_ROWS = 500_000
"""ESPs times the size of an e-neighborhood, in a run."""
MAX_SCHEME_ESPS = 300
"""In a run whose scheme is asked for the route of every pair."""
MAX_PROTOCOL_NODES = 2_000
"""Nodes of all kinds under a protocol other than the chain, since each knows all names."""
MAX_PLAN_ROWS = 20_000_000
MAX_LISTED_ROUTES = 1_000_000
MAX_REQUESTS = 10_000_000
MAX_OPEN_REQUESTS = 100_000
MAX_PAIRS = 100_000
"""In one request."""
MAX_SECONDS = 1_000_000
"""Any virtual time in a scenario."""
MAX_FAULT_STRIKES = 10_000
MAX_PATHS_KEPT = 500_000
"""By the ESPs and repeaters of a run with no EDC. Each also holds its fibre neighbours' paths."""
