"""The network as a still picture, with the marks of the report's map."""

import math
from collections.abc import Collection, Iterable, Sequence

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from launch.inputs.topology import Topology
from launch.output import plotting
from launch.output.report.layout import SIZE, lay_out

FIBRE, E_HOP, REPEATER = "#B4BDC9", "#7E57C2", "#5B6777"
MAX_E_HOPS = 2_000
_MOST_NAMES = 25
_LONGEST_NAME = 20


class NetworkPicture:
    def __init__(self, topology: Topology, anchors: Collection[str] = ()) -> None:
        self._spans = topology.spans
        self._points = lay_out(topology)
        self.at = {site.name: at for site, at in zip(topology.places, self._points, strict=True)}
        """Where each ESP and repeater is drawn."""
        self._esps = [site.name for site in topology.sites]
        self._anchors = set(anchors)

    def figure(self, e_hops: Sequence[tuple[str, str]] = ()) -> Figure:
        across, down = (max(axis) for axis in zip(*self._points, strict=True))
        figure = plotting.new_users_figure(4.6, 0.9 + 3.3 * min(1.0, down / (across or 1)))
        axes = figure.add_subplot()
        self.draw(axes)
        if 0 < len(e_hops) <= MAX_E_HOPS:
            self.draw_e_hops(axes, e_hops, E_HOP, 0.7, min(0.6, 3 / math.sqrt(len(e_hops))))
            axes.plot([], [], color=E_HOP, linewidth=0.8, label="e-hop")
        figure.legend(loc="outside lower center", ncols=5, columnspacing=1.2)
        return figure

    def draw(self, axes: Axes, named: Iterable[str] | None = None) -> None:
        """Left out, `named` is every ESP if they are few, and else the anchors if those are."""
        fibres = [(self._points[span.a], self._points[span.b]) for span in self._spans]
        axes.add_collection(LineCollection(fibres, colors=FIBRE, linewidths=1, label="fibre"))
        area = min(26.0, max(1.0, 1500 / len(self._esps)))
        for anchor, label, marker in ((False, "ESP", "o"), (True, "anchor", "D")):
            points = [self.at[name] for name in self._esps if (name in self._anchors) == anchor]
            if points:
                color = plotting.VERMILION if anchor else plotting.BLUE
                xs, ys = zip(*points, strict=True)
                axes.scatter(xs, ys, area, color, marker=marker, zorder=3, label=label)
        if repeaters := self._points[len(self._esps) :]:
            xs, ys = zip(*repeaters, strict=True)
            small = min(area / 4, max(0.5, 1000 / len(repeaters)))
            axes.scatter(xs, ys, small, REPEATER, linewidths=0, zorder=2.8, label="repeater")
        if named is None:
            few = (names for names in (self._esps, self._anchors) if len(names) <= _MOST_NAMES)
            named = sorted(next(few, ()))
        for name in named:
            axes.annotate(
                name[: _LONGEST_NAME - 1] + "…" if name[_LONGEST_NAME:] else name,
                self.at[name],
                (0, 5),
                textcoords="offset points",
                ha="center",
                fontsize=7,
                path_effects=[withStroke(linewidth=2, foreground="white")],
                zorder=4,
            )
        across, down = (max(axis) for axis in zip(*self._points, strict=True))
        margin = SIZE / 12
        axes.set(xlim=(-margin, across + margin), ylim=(down + margin, -margin), aspect="equal")
        axes.set_axis_off()

    def draw_e_hops(
        self, axes: Axes, e_hops: Iterable[tuple[str, str]], color: str, width: float, alpha: float
    ) -> None:
        """They are bowed, so that one that follows a single fibre does not hide it."""
        arcs = []
        for ends in e_hops:
            (x, y), (u, v) = (self.at[name] for name in sorted(ends))
            middle = ((x + u) / 2 + (v - y) / 7, (y + v) / 2 - (u - x) / 7)
            codes = [Path.MOVETO, Path.CURVE3, Path.CURVE3]
            arcs.append(PathPatch(Path([(x, y), middle, (u, v)], codes)))
        axes.add_collection(
            PatchCollection(arcs, fc="none", ec=color, linewidths=width, alpha=alpha, zorder=2.5)
        )
