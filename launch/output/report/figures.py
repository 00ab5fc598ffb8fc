"""The numbers of a report, as text: the headline of one run, and the table for any number."""

from collections.abc import Sequence

from launch.inputs.names import counted_actors
from launch.output.report.stored import Numbers, StoredSummary
from launch.output.report.wording import (
    DASH,
    application_figures,
    bottleneck,
    counted,
    duration,
    figure,
    percent,
    with_error,
)

Table = dict[str, dict[str, list[str]]]
"""By section and then by label, a cell for each run."""

_IN_HEADER_OR_REMARK = (
    *("Status", "Topology", "Network", "Scheme", "Virtual time", "Seed"),
    *("Pairs", "Latency, 95th percentile", "Bound on stretch", "Ebits generated per pair"),
)


def network_line(summary: StoredSummary) -> str:
    return counted_actors(summary.esps, summary.repeaters, summary.edge_nodes, summary.edcs)


def scheme_line(summary: StoredSummary) -> str:
    overlay = summary.overlay
    if overlay.k is None or summary.scheme not in ("partial-anchor", "full-anchor"):
        return summary.scheme
    return f"{summary.scheme}, k = {overlay.k}" + " (a full mesh)" * overlay.full_mesh


def headline(summary: StoredSummary) -> list[tuple[str, str, str]]:
    """A label, a value and a remark for each tile."""
    delivered, total = (summary.requests.get(key, 0) for key in ("delivered", "total"))
    fidelity, latency, stretch = summary.fidelity, summary.latency, summary.stretch
    error = f"± {figure(fidelity['stderr'], 2)} " if fidelity.get("stderr") else ""
    over = f"{error}over {counted(summary.pairs, 'pair')}"
    bound = f"the bound is {stretch['bound']}" if stretch.get("bound") else ""
    p50, p95 = (duration(latency.get(key)) for key in ("p50", "p95"))
    spent, made = (figure(summary.ebits.get(f"{key}_per_pair")) for key in ("spent", "generated"))
    return [
        ("Delivered", percent(delivered / total if total else None), _delivered(summary)),
        ("Mean fidelity", figure(fidelity.get("mean"), 4), over),
        ("Median latency", p50, f"95th percentile {p95}"),
        ("Worst stretch", figure(stretch.get("max")), bound or "this run has no bound"),
        _oracle_tile(summary.lookups),
        ("Ebits spent per pair", spent, f"of {made} generated"),
    ]


def side_by_side(summaries: Sequence[StoredSummary]) -> Table:
    """Without what no run measured and, for one run, what the top of its page says."""
    said: set[str] = set()
    if len(summaries) == 1:
        said = {*_IN_HEADER_OR_REMARK, *(label for label, _, _ in headline(summaries[0]))}
    table: Table = {}
    for column, summary in enumerate(summaries):
        for section, rows in _sections(summary).items():
            for label, text in rows.items():
                if label not in said or section.startswith("Application: "):
                    row = table.setdefault(section, {}).setdefault(label, [DASH] * len(summaries))
                    row[column] = text
    measured = {
        section: {label: row for label, row in rows.items() if set(row) != {DASH}}
        for section, rows in table.items()
    }
    return {section: rows for section, rows in measured.items() if rows}


def _oracle_tile(lookups: Numbers) -> tuple[str, str, str]:
    """A run of format 1 does not say for which queries the target was present."""
    if present := lookups.get("queries_when_present"):
        rate = percent(lookups["hit_rate_when_present"])
        return "Oracle hit rate", rate, f"in {figure(present)} with the target present"
    queries = f"in {figure(lookups.get('oracle_queries'))} queries"
    return "Hit rate over all queries", percent(lookups.get("hit_rate")), queries


def _delivered(summary: StoredSummary) -> str:
    requests = summary.requests
    return f"{requests.get('delivered', 0):,} of {counted(requests.get('total', 0), 'request')}"


def _sections(summary: StoredSummary) -> dict[str, dict[str, str]]:
    fidelity, latency, stretch = summary.fidelity, summary.latency, summary.stretch
    lookups, ebits, overlay = summary.lookups, summary.ebits, summary.overlay
    traffic = summary.traffic
    queries, total = lookups.get("oracle_queries") or 0, lookups.get("total")
    sections = {
        "Service": {
            "Delivered": _delivered(summary),
            "Pairs": figure(summary.pairs),
            "Mean fidelity": with_error(fidelity.get("mean"), fidelity.get("stderr")),
            "Lowest fidelity": figure(fidelity.get("min"), 4),
            "Mean latency": duration(latency.get("mean")),
            "Median latency": duration(latency.get("p50")),
            **{f"Latency, {p}th percentile": duration(latency.get(f"p{p}")) for p in (95, 99)},
        },
        "Load": {
            "Pairs offered per second": figure(traffic.get("offered_pairs")),
            "Pairs carried per second": figure(traffic.get("carried_pairs")),
            "Bottleneck": bottleneck(traffic) + ", saturated" * bool(traffic.get("saturated")),
            "Link attempts": figure(traffic.get("attempts")),
            "Timeouts": figure(summary.timeouts.get("total")),
        },
        "Routing": {
            "Scheme": scheme_line(summary),
            "Anchors": figure(len(overlay.anchors)),
            "Entries in the largest table": figure(overlay.largest_table),
            "Mean stretch": figure(stretch.get("mean")),
            "Worst stretch": figure(stretch.get("max")),
            "Bound on stretch": figure(stretch.get("bound")),
            "Ebits spent per pair": figure(ebits.get("spent_per_pair")),
            "Ebits generated per pair": figure(ebits.get("generated_per_pair")),
        },
        "Lookups": {
            "Lookups": figure(total),
            "Oracle hit rate": percent(lookups.get("hit_rate_when_present")),
            "Hit rate that the theory predicts": percent(lookups.get("predicted_hit_rate")),
            "Hit rate over all queries": percent(lookups.get("hit_rate")),
            "Oracle queries per lookup": figure(queries / total if total else None),
            "Mean time of a lookup": duration(lookups.get("mean_time")),
            "Fallbacks to the EDC": figure(lookups.get("controller_fallbacks")),
            "Address qubits announced": figure(lookups.get("address_qubits_announced")),
            "Elementary pairs to teleport them": figure(lookups.get("pairs_to_teleport")),
        },
        "Run": {
            "Status": summary.status,
            "Topology": summary.topology,
            "Network": network_line(summary),
            "Virtual time": duration(summary.duration),
            "Qubits leaked": figure(summary.qubits_leaked),
            "Made by": f"ebitnet {summary.version}, {summary.mode}, {summary.backend}",
            "Seed": str(summary.seed),
            "Digest": summary.digest,
        },
    }
    for app, figures in summary.apps.items():
        sections[f"Application: {app}"] = application_figures(figures)
    return sections
