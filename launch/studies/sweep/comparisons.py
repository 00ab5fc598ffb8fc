"""The tables and plots that compare a sweep's combinations with each other."""

from pathlib import Path

from launch.inputs.scenario.scenario import ScenarioParts
from launch.output import plotting
from launch.studies.sweep.baseline import Baseline
from launch.studies.sweep.critical import rank, ranking_rows
from launch.studies.sweep.critical_map import draw_ranking
from launch.studies.sweep.plots import draw, leading_figures
from launch.studies.sweep.tables import SweepTables, write_csv
from launch.studies.sweep.yearly import Reliability, yearly_rows

MAX_MAPS = 12


class Comparisons:
    """Each is empty unless the command asked for it."""

    def __init__(
        self, tables: SweepTables, baseline: Baseline | None, reliability: Reliability | None
    ) -> None:
        self._tables = tables
        self.baseline = baseline
        failures = tables.grid.single_failures
        self.differences = baseline.differences(tables) if baseline else {}
        self.rankings = rank(tables, failures) if failures else []
        self.critical = ranking_rows(self.rankings)
        self.yearly = yearly_rows(tables, self.rankings, reliability) if reliability else []

    def write(self, folder: Path) -> None:
        """What an earlier command left is removed, as it may not fit these jobs."""
        for stem in ("differences", "critical", *(f"critical-{n + 1}" for n in range(MAX_MAPS))):
            for kind in ("png", "pdf"):
                (folder / "plots" / f"{stem}.{kind}").unlink(missing_ok=True)
        for name, rows in (
            ("differences.csv", self._tables.long_rows(self.differences)),
            ("critical.csv", self.critical),
            ("availability.csv", self.yearly),
        ):
            if rows:
                write_csv(folder / name, list(rows[0]), (row.values() for row in rows))
            else:
                (folder / name).unlink(missing_ok=True)

    def save_plots(self, folder: Path) -> list[Path]:
        tables, paths = self._tables, []
        folder.mkdir(exist_ok=True)
        with plotting.styled():
            if self.baseline and (names := leading_figures(tables, self.differences)):
                caption = f"Differences from {self.baseline.name}, paired by seed,"
                figure = draw(tables, names, self.differences, caption)
                for axes in figure.axes:
                    axes.axhline(0, color=plotting.GREY, linewidth=0.8)
                paths += plotting.save(figure, folder / "differences")
            for number, ranking in enumerate(self.rankings[:MAX_MAPS], start=1):
                if any(element.outage.n for element in ranking.elements):
                    name = "critical" + f"-{number}" * (len(self.rankings) > 1)
                    scenario = tables.grid.points[ranking.control].jobs[0].scenario()
                    topology = ScenarioParts(scenario).topology
                    paths += plotting.save(draw_ranking(ranking, topology), folder / name)
        return paths
