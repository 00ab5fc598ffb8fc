"""Results as people read them in a terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from launch.cli.console import err, out
from launch.inputs.names import counted_actors

RECOVERY_NOTE = (
    "Recovery is when the tables had converged or, if none had to change, when service resumed"
    " after the repair. What the flows lost is the outage."
)
_FAULT_TIMES = {
    "outage": "outage\n(ms)",
    "added_delay": "added\ndelay\n(ms)",
    "time_to_detect": "detected\nin (ms)",
    "time_to_recover": "recovered\nin (ms)",
}
_BOUNDS = ("low", "high")


def number(value: float | None, digits: int = 4) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def milliseconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{1000 * seconds:.2f} ms"


def facts(rows: Iterable[tuple[str, str]]) -> Table:
    """Labels and their texts. Rows with no text are left out."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in rows:
        if text:
            table.add_row(Text(label), Text(text))
    return table


def listing(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    return table


def some(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def overlay_line(scheme: str, k: int | None, anchors: Sequence[str], full_mesh: bool) -> str:
    if scheme not in ("partial-anchor", "full-anchor") or k is None:
        return scheme
    if full_mesh:
        return f"{scheme}, k = {k}: a full mesh, so Cases II and III cannot occur (see routing.k)"
    return f"{scheme}, k = {k}" + f", {len(anchors)} anchors" * (scheme == "partial-anchor")


def show_app_errors(summary: dict[str, Any]) -> None:
    for error in summary["app_errors"]:
        err.print(
            f"The application failed {error['count']} time(s), first at {error['node']} in request"
            f" {error['request']}:\n{error['traceback']}",
            soft_wrap=True,
        )


def _load(traffic: dict[str, Any]) -> str:
    if not traffic["carried_pairs"]:
        return ""
    rates = f"{traffic['carried_pairs']:,.4g} of {traffic['offered_pairs']:,.4g} offered"
    return f"pairs per second: {rates}" + "; saturated" * bool(traffic["saturated"])


def _fates(fates: dict[str, int]) -> str:
    return ", ".join(f"{n:,} {fate.replace('_', ' ')}" for fate, n in fates.items() if n)


def show_summary(summary: dict[str, Any], folder: object) -> None:
    requests, lookups, overlay = summary["requests"], summary["lookups"], summary["overlay"]
    fidelity, latency, stretch = summary["fidelity"], summary["latency"], summary["stretch"]
    failures = ", ".join(f"{count} {reason}" for reason, count in summary["failures"].items())
    where = f"{summary['processes']} processes" if summary["mode"] == "processes" else "inline"
    sizes = [summary.get(key, 0) for key in ("esps", "repeaters", "edge_nodes", "edcs")]
    rows = [
        ("Network", f"{summary['topology']}: {counted_actors(*sizes)} ({where})"),
        (
            "Overlay" if summary.get("protocol", "chain") == "chain" else "Protocol",
            overlay_line(summary["scheme"], overlay["k"], overlay["anchors"], overlay["full_mesh"]),
        ),
        (
            "Requests",
            f"{requests['delivered']} of {requests['total']} delivered, {summary['pairs']} pairs"
            + f"; failed: {failures}" * bool(failures),
        ),
    ]
    if slots := summary.get("slots"):
        each = f"{milliseconds(summary['slot_time'])} and {number(summary['pairs_per_slot'])} pairs"
        rows.append(("Slots", f"{slots:,}, of {each} on average"))
    if summary["pairs"]:
        error = "" if fidelity["stderr"] is None else f" ± {number(fidelity['stderr'])}"
        rows += [
            ("Cases", ", ".join(f"{case}: {count}" for case, count in summary["cases"].items())),
            (
                "Fidelity",
                f"mean {number(fidelity['mean'])}{error}; nodes' estimates"
                f" were off by {number(summary['estimates']['mean_error'])} on average",
            ),
            (
                "Latency",
                f"median {milliseconds(latency['p50'])}, 95% within {milliseconds(latency['p95'])}",
            ),
            ("Load", _load(summary["traffic"])),
            ("Pairs made", _fates(summary["fates"])),
            (
                "Stretch",
                f"mean {number(stretch['mean'], 2)}, worst {number(stretch['max'], 2)}"
                + f", bound {stretch['bound']}" * bool(stretch["bound"]),
            ),
        ]
    if lookups["total"]:
        rows.append(
            (
                "Lookups",
                f"{lookups['total']}, mean {milliseconds(lookups['mean_time'])};"
                f" {lookups['controller_fallbacks']} asked the EDC",
            )
        )
    if present := lookups.get("queries_when_present"):
        rows.append(
            (
                "Oracle",
                f"hit {lookups['hit_rate_when_present']:.0%} of {present:,} queries with the target"
                f" present (theory {lookups['predicted_hit_rate']:.0%}, guessing"
                f" {lookups['guessing_hit_rate']:.0%}); {lookups['oracle_queries']:,} queries in"
                f" all. Teleporting its address qubits would take {lookups['pairs_to_teleport']:,}"
                f" elementary pairs, beside the {summary['ebits']['elementary_pairs']:,} made",
            )
        )
    if rounds := summary["purification"]["rounds"]:
        rows.append(("Purified", f"{summary['purification']['successes']} of {rounds} rounds kept"))
    for name, figures in summary["apps"].items():
        rows.append((name, _figures(figures)))
    wall = f"{summary['duration']:.3f} s virtual, {summary['wall']['total']:.1f} s on the clock"
    leaked = summary["qubits_leaked"]
    rows += [
        (
            "Run",
            f"{wall}, {summary['events']:,} events,"
            f" {'?' if leaked is None else leaked} qubits leaked",
        ),
        ("Digest", summary["digest"]),
    ]
    out.print(facts(rows))
    if len(flows := summary["flows"]) > 1 or (flows and summary["faults"]):
        _show_flows(flows)
    if summary["faults"]:
        _show_faults(summary["faults"])
    out.print(f"\nResults and report.html are in {folder}", soft_wrap=True)


def _figures(figures: dict[str, Any]) -> str:
    parts = []
    bounded = {name for name in figures if all(f"{name}_{end}" in figures for end in _BOUNDS)}
    for name, value in figures.items():
        stem, _, suffix = name.rpartition("_")
        if name == "requests" or suffix == "stderr" or (suffix in _BOUNDS and stem in bounded):
            continue
        text = f"{name} {_figure(value)}"
        if error := figures.get(f"{name}_stderr"):
            text += f" ± {error:.2g}"
        if name in bounded:
            text += f" ({' to '.join(_figure(figures[f'{name}_{end}']) for end in _BOUNDS)})"
        parts.append(text)
    return ", ".join(parts)


def _figure(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _show_flows(flows: list[dict[str, Any]], most: int = 15) -> None:
    """Those with the longest outages come first."""
    rows = (
        (
            flow["flow"],
            f"{flow['source']} to {some([flow['destination'], *flow['more_destinations']], 1)}",
            milliseconds(flow["outage"]),
            "-" if flow["availability"] is None else f"{flow['availability']:.2%}",
            f"{flow['requests']['delivered']} of {flow['requests']['total']}",
            milliseconds(flow["latency"]["mean"]),
            number(flow["fidelity"]["mean"]),
        )
        for flow in sorted(flows, key=lambda flow: -flow["outage"])[:most]
    )
    headings = ("flow", "ends", "outage", "available", "delivered", "latency", "fidelity")
    out.print()
    out.print(listing(headings, rows))
    if len(flows) > most:
        out.print(f"and {len(flows) - most} more flows in flows.csv")


def _show_faults(faults: list[dict[str, Any]], most: int = 15) -> None:
    rows = (
        (
            f"{fault['at']:.3f} s",
            fault["kind"],
            some(fault["target"], 3),
            fault["requests_failed"],
            *(number(fault[name] and 1000 * fault[name], 1) for name in _FAULT_TIMES),
        )
        for fault in faults[:most]
    )
    out.print()
    out.print(listing(("at", "fault", "target", "failed", *_FAULT_TIMES.values()), rows))
    if len(faults) > most:
        out.print(f"and {len(faults) - most} more faults in summary.json")
    out.print(RECOVERY_NOTE)
