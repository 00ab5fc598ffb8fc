"""`ebitnet plan`: the overlay of a scenario and what its routes would carry, without running it."""

from typing import Annotated, Any

import typer

from launch.cli import options
from launch.cli.console import JsonFlag, out, print_json, progress_bar
from launch.cli.display import facts, listing, number, overlay_line, some

_LISTED_ESPS = 60


def plan(
    scenario: options.ScenarioArgument = None,
    routes: Annotated[bool, typer.Option("--routes", help="List every pair's route.")] = False,
    between: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="SOURCE DESTINATION",
            help="Two names of nodes. Estimate a key between them, in place of the flows.",
        ),
    ] = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    pairs: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=1_000_000,
            help="Past this many pairs, take a sample. Left out: by the network's size.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the overlay, and estimate each flow's rate, fidelity and key rate."""
    from launch.inputs.scenario.scenario import Scenario
    from launch.studies import plan as planning

    loaded = Scenario.load(scenario, options.scenario_values(assignments, seed))
    with progress_bar() as progress:
        progress("Planning", 0, None)
        made = planning.plan(loaded, pairs=pairs)
        document = made.to_dict(routes)
        document["estimates"] = made.estimates(*between or ())
    if as_json:
        print_json(document)
        return
    _show_esps(document["esps"])
    if routes:
        _show_routes(document["routes"])
    _show_totals(document)
    _show_estimates(document["estimates"])


def _show_estimates(estimates: dict[str, Any]) -> None:
    from launch.studies.estimates.causes import rounded

    for route in estimates["routes"]:
        spans, limits = len(route["path"]) - 1, route["limits"]
        ends = f"{route['source']} to {route['destination']}"
        ends += f", {rounded(route['km'])} km in {spans} span{'s' * (spans > 1)}"
        if route["pair"] != "named":
            ends += f": the {route['pair']} of {route['pairs_ranked']:,} pairs"
        rows = [("Estimate" if route["flow"] is None else f"Flow {route['flow']}", ends)]
        for label, key, value in (
            ("Rate", "rate", f"{rounded(route['rate'])} pairs/s"),
            ("Fidelity", "fidelity", number(route["fidelity"], 3)),
            ("Key rate", "key_rate", f"{rounded(route['key_rate'])} bit/s"),
        ):
            lines = [
                f"- {each['text']}" + (f": -{each['cost']:.3f}" if "cost" in each else "")
                for each in limits[key]
            ]
            rows.append((label, "\n".join([value, *lines])))
        rows += [("Caution", text) for text in route["cautions"]]
        out.print()
        out.print(facts(rows))
    if left_out := estimates["leaves_out"]:
        out.print()
        out.print(facts([("Left out", "\n".join(f"- {text}" for text in left_out))]))


def _show_routes(routes: list[dict[str, Any]]) -> None:
    columns = ["source", "destination", "case", "via"]
    rows = [[r["source"], r["destination"], r["case"], ", ".join(r["via"])] for r in routes]
    if routes and "paths" in routes[0]:
        columns.append("paths")
        for row, route in zip(rows, routes, strict=True):
            row.append("\n".join(map(", ".join, route["paths"])))
    out.print(listing(columns, rows), "")


def _show_esps(esps: dict[str, Any]) -> None:
    names = list(esps)
    if len(names) > _LISTED_ESPS:
        names = sorted(names, key=lambda name: -len(esps[name]["links"]))[:10]
        out.print(f"The 10 largest of {len(esps):,} tables (--json has them all):")
    rows = (
        (
            name,
            f"|{esp['address']}⟩",
            "anchor" if esp["anchor"] else esp["home"] or "",
            esp["edc"] or "none",
            len(esp["links"]),
            f"{esp['qubits']} of {esp['memory']}",
        )
        for name in names
        if (esp := esps[name])
    )
    out.print(listing(("ESP", "address", "home", "EDC", "entries", "qubits"), rows))
    out.print()


def _show_totals(plan: dict[str, Any]) -> None:
    sizes, stretch, pairs = plan["table_size"], plan["stretch"], plan["pairs"]
    shares = ", ".join(f"{case}: {n / max(1, pairs):.1%}" for case, n in plan["cases"].items())
    spread = ", ".join(f"≤ {step}: {share:.1%}" for step, share in stretch["at_most"].items())
    links = f"{len(plan['fibres']):,} fibres"
    if repeaters := len(plan["repeaters"]):
        links = f"{repeaters:,} repeater{'s' * (repeaters > 1)}, {len(plan['fibres']):,} spans"
    rows = [
        ("Network", f"{plan['topology']}: {len(plan['esps']):,} ESPs, {links}"),
        ("Overlay", overlay_line(plan["scheme"], plan["k"], plan["anchors"], plan["full_mesh"])),
        ("Anchors", some(plan["anchors"]) if plan["scheme"] == "partial-anchor" else ""),
        ("Repairs", f"{plan['repairs']:,} for coverage"),
        ("Tables", f"{sizes['min']} to {sizes['max']} entries, mean {sizes['mean']:.1f}"),
        ("Cases", f"{shares} of {'a sample of ' * plan['sampled']}{pairs:,} pairs"),
        (
            "Stretch",
            f"mean {number(stretch['mean'], 2)}, worst {number(stretch['max'], 2)}"
            f" by {plan['metric']}" + f", bound {stretch['bound']}" * bool(stretch["bound"]),
        ),
        ("", spread),
    ]
    out.print(facts(rows))
