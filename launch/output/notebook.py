"""How a scenario, a plan and a result show in a notebook, and a result's plots as figures."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure

from launch.inputs.scenario.schema import Settings
from launch.inputs.topology import Topology, whole_fibres
from launch.output import plotting
from launch.output.report import figures
from launch.output.report.charts import make_charts
from launch.output.report.drawing import for_paper
from launch.output.report.picture import MAX_E_HOPS, NetworkPicture
from launch.output.report.stored import StoredRun, read_summary
from launch.output.report.wording import counted, figure, percent
from launch.output.results.folder import RunFolder

_MOST_FLOWS = 4


def scenario_html(topology: Topology, settings: Settings) -> str:
    routing, km = settings.routing, sum(span.km for span in topology.spans)
    flows = [
        f"{flow.app}, {'no limit' if flow.requests is None else counted(flow.requests, 'request')}"
        for flow in settings.traffic
    ]
    more = [f"and {len(flows) - _MOST_FLOWS} more"] * (len(flows) > _MOST_FLOWS)
    fibres, spans = len(whole_fibres(topology)), len(topology.spans)
    rows = {
        "Topology": topology.name,
        "ESPs": figure(len(topology.sites)),
        **({"Repeaters": figure(len(topology.repeaters))} if topology.repeaters else {}),
        "Fibres": f"{fibres:,}, of {km:,.0f} km in all"
        + f", cut into {spans:,} spans" * (spans > fibres),
        "Hardware": settings.hardware.preset,
        "Scheme": routing.scheme + f", k = {routing.k}" * isinstance(routing.k, int),
        "Protocol": routing.protocol,
        "Traffic": "; ".join([*flows[:_MOST_FLOWS], *more]) or "none",
        "Faults": figure(len(settings.faults)),
        "Seed": str(settings.seed),
    }
    return _html(topology, (), (), rows.items())


def plan_html(topology: Topology, plan: Mapping[str, Any]) -> str:
    """`plan` is as `Plan.to_dict` gives it."""
    sizes, stretch, esps = plan["table_size"], plan["stretch"], plan["esps"]
    e_hops = [(name, hop) for name, esp in esps.items() for hop in esp["links"] if name < hop]
    with_k = plan["scheme"] in ("partial-anchor", "full-anchor")
    rows = {
        "Topology": plan["topology"],
        "Scheme": plan["scheme"] + f", k = {plan['k']}" * with_k,
        "Anchors": figure(len(plan["anchors"])),
        "E-hops": f"{len(e_hops):,}" + ", too many to draw" * (len(e_hops) > MAX_E_HOPS),
        "Entries in a table": f"{sizes['min']} to {sizes['max']}, mean {figure(sizes['mean'])}",
        **{
            f"Case {case}": percent(count / plan["pairs"] if plan["pairs"] else None)
            for case, count in plan["cases"].items()
        },
        "Stretch": f"mean {figure(stretch['mean'])}, worst {figure(stretch['max'])}",
    }
    return _html(topology, plan["anchors"], e_hops, rows.items())


def result_html(folder: RunFolder) -> str:
    summary = read_summary(folder)
    rows = [
        ("Topology", summary.topology),
        ("Network", figures.network_line(summary)),
        ("Scheme", figures.scheme_line(summary)),
        *[("Status", summary.status)] * (summary.status != "finished"),
        *((label, f"{value} ({remark})") for label, value, remark in figures.headline(summary)),
        ("Digest", summary.digest[:12]),
    ]
    return _html(folder.load_topology(), summary.overlay.anchors, (), rows)


def result_figures(folder: RunFolder) -> dict[str, Figure]:
    run = StoredRun(folder.path, among=1)
    with plotting.styled():
        network = NetworkPicture(run.topology, run.summary.overlay.anchors).figure()
        charts = {chart.name: for_paper(chart) for chart in make_charts([run]) if chart.curves}
    return {"network": network, **charts}


def _html(
    topology: Topology,
    anchors: Sequence[str],
    e_hops: Sequence[tuple[str, str]],
    rows: Iterable[tuple[str, str]],
) -> str:
    with plotting.styled():
        picture = plotting.render(NetworkPicture(topology, anchors).figure(e_hops), "png")
    left = 'style="text-align:left;padding-right:12px"'
    cells = (f"<tr><th {left}>{escape(a)}</th><td {left}>{escape(b)}</td></tr>" for a, b in rows)
    return (
        '<div style="display:flex;flex-wrap:wrap;gap:16px;align-items:center">'
        f'<img alt="The network {escape(topology.name)}" width="420" style="max-width:100%"'
        f' src="data:image/png;base64,{base64.b64encode(picture).decode()}">'
        f"<table>{''.join(cells)}</table></div>"
    )
