"""The outage that each element causes, on the network's map and as a ranked list."""

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from launch.inputs.dotted_keys import as_text
from launch.inputs.topology import Topology, repeaters_along, whole_fibres
from launch.output import plotting
from launch.output.report.picture import NetworkPicture
from launch.studies.sweep.critical import Element, Ranking
from launch.studies.sweep.tables import CONFIDENCE

MOST_BARS = 15
_MOST_NAMED = 5
# The lightest colours would vanish on white paper.
_COLORS = ListedColormap([colormaps["YlOrRd"](0.3 + 0.7 * step / 63) for step in range(64)])


def draw_ranking(ranking: Ranking, topology: Topology) -> Figure:
    harmful = [element for element in ranking.elements if _milliseconds(element) > 0]
    scale = Normalize(0, max(map(_milliseconds, harmful), default=1.0))
    figure = plotting.new_figure(9.5, 5)
    on_map, in_list = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_map(on_map, topology, harmful[::-1], scale)
    _draw_bars(in_list, harmful[:MOST_BARS], scale)
    in_list.set_title(f"{len(harmful):,} of {len(ranking.elements):,} cause an outage")
    setting = [f"{key} = {as_text(value)}" for key, value in ranking.values.items()]
    seeds = max(element.outage.n for element in ranking.elements)
    caption = "; ".join([*setting, f"Means and {CONFIDENCE:.0%} intervals; seeds: {seeds}"])
    figure.suptitle(caption, x=0.995, ha="right", fontsize=8, color=plotting.GREY)
    return figure


def _milliseconds(element: Element) -> float:
    return 1000 * (element.outage.mean or 0.0)


def _draw_map(axes: Axes, topology: Topology, elements: list[Element], scale: Normalize) -> None:
    """The worst element comes last, so that it lies on top."""
    worst = {name for element in elements[-_MOST_NAMED:] for name in element.target}
    repeaters = {site.name for site in topology.repeaters}
    picture = NetworkPicture(topology)
    picture.draw(axes, sorted(_names_to_show(topology, worst)))
    for element in elements:
        share = float(scale(_milliseconds(element)))
        places = [picture.at[name] for name in element.target]
        if len(places) == 2:
            line = LineCollection([places], colors=[_COLORS(share)], linewidths=1.5 + 4 * share)
            axes.add_collection(line)
        else:
            area = (50 + 150 * share) / (3 if element.target[0] in repeaters else 1)
            axes.scatter(*places[0], s=area, color=_COLORS(share), zorder=3.5)


def _names_to_show(topology: Topology, nodes: set[str]) -> set[str]:
    """The repeaters of a cut fibre stand too close for their names, so its ends are named."""
    names, shown = [place.name for place in topology.places], set(nodes)
    for ends, spans in whole_fibres(topology).items():
        if along := nodes & {names[repeater] for repeater in repeaters_along(spans)}:
            shown = (shown - along) | {names[end] for end in ends}
    return shown


def _draw_bars(axes: Axes, elements: list[Element], scale: Normalize) -> None:
    outages = [_milliseconds(element) for element in elements]
    margins = [1000 * (element.outage.margin or 0.0) for element in elements]
    colors = [_COLORS(float(scale(outage))) for outage in outages]
    axes.barh(range(len(elements)), outages, xerr=margins, color=colors, error_kw={"lw": 0.8})
    names = [element.name[:40] + " *" * bool(element.flows_cut_off) for element in elements]
    axes.set_yticks(range(len(elements)), names, fontsize=8)
    note = "\n* cuts a flow off until the repair" * any(each.flows_cut_off for each in elements)
    axes.set(xlabel=f"Outage of the average flow (ms){note}", xlim=(0, None))
    axes.set_ylim(max(len(elements), MOST_BARS // 2) - 0.4, -0.6)
    axes.grid(False, axis="y")
