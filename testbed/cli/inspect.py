"""The `inspect` command."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...algorithms.errors import InputError
from . import options as opt

if TYPE_CHECKING:
    from ...algorithms.problem import Floats
    from ..formats import Area, Coordinates, Deployment, Graph, ReadOptions


def inspect(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Sensors, a region or a graph.")
    ] = None,
    *,
    edges: opt.Edges = None,
    region: opt.Region = None,
    obstacles: opt.Obstacles = None,
    as_json: opt.Json = False,
    files: opt.FileOptions,
) -> None:
    """Show what a file holds, and the smallest Rs that covers and Rc that connects."""
    from ..formats import read_graph
    from ..formats.graphs import holds_graph
    from ..formats.tables.table import NoPositions

    options = files.reading()
    if file is None and edges is not None and region is None and obstacles is None:
        facts = _graph_facts(read_graph(edges, options))
    elif file is None or edges is not None:
        raise InputError("give either a FILE of sensors or a region, or --edges FILE alone")
    else:
        try:
            facts = _site_facts(file, region, obstacles, options)
        except NoPositions:
            if region or obstacles or not holds_graph(file, options):
                raise
            facts = _graph_facts(read_graph(file, options))
    if as_json:
        print(json.dumps(facts))
    else:
        _show(facts)


def _graph_facts(graph: Graph) -> dict[str, Any]:
    import numpy as np
    from scipy.sparse.csgraph import connected_components

    degrees = np.diff(graph.edges.indptr)
    unknown = "distinct_positions", "needed_rs", "needed_rc", "region_area"
    return {
        **dict.fromkeys((*unknown, "axes", "crs", "extent", "size")),
        "nodes": len(graph.ids),
        "edges": int(degrees.sum()) // 2,
        "links": None if graph.ratios is None else int(np.count_nonzero(graph.ratios)),
        "parts": int(connected_components(graph.edges)[0]),
        "degrees": [int(degrees.min()), int(degrees.max())],
        "notes": graph.notes,
    }


def _site_facts(
    file: Path, region: str | None, obstacles: str | None, options: ReadOptions
) -> dict[str, Any]:
    from ..formats import read_obstacles, read_region, read_sensors
    from ..formats.regions import holds_outlines

    deployment = area = None
    if region is None and holds_outlines(file, options):
        area = read_region(file, None, options)
        notes = area.notes
    else:
        deployment = read_sensors(file, options)
        notes = deployment.notes
        try:
            area = read_region(region, deployment, options)
            notes += area.notes
        except InputError as error:
            # Sensors on one line have no convex hull to cover, but the other facts still apply.
            if region is not None or obstacles is not None:
                raise
            notes += (str(error),)
    blocks = read_obstacles(obstacles, area, options) if obstacles and area else None
    notes += blocks.notes if blocks else ()
    return {**_measure(deployment, area, blocks), "notes": notes + options.notes_without_links}


def _measure(
    deployment: Deployment | None, area: Area | None, blocks: Area | None
) -> dict[str, Any]:
    import numpy as np
    import shapely

    from ...algorithms.problem import Problem
    from ...algorithms.verifier import needed_rc, needed_rs

    facts: dict[str, Any] = dict.fromkeys(("nodes", "distinct_positions", "needed_rs", "needed_rc"))
    facts["region_area"] = area.shape.area if area else None
    if deployment is not None:
        positions = deployment.positions
        facts |= _extent(positions, deployment.coordinates)
        facts["nodes"] = len(deployment)
        facts["distinct_positions"] = len(np.unique(positions, axis=0))
        facts["needed_rc"] = needed_rc(positions)
        if area is not None:
            # needed_rs does not depend on the problem's radii, so these are placeholders.
            problem = Problem(positions, area.shape, 1.0, 1.0, blocks.shape if blocks else None)
            facts["needed_rs"] = needed_rs(problem)
    elif area is not None:
        facts |= _extent(shapely.get_coordinates(area.shape), area.coordinates)
    return facts


def _extent(points: Floats, coordinates: Coordinates) -> dict[str, Any]:
    """The bounding box in the user's coordinates, and its sides in metres."""
    import numpy as np

    xs, ys = coordinates.to_user(points).T
    # Across the 180th meridian, the box runs from the least eastern longitude to a western one.
    order = xs % 360 if coordinates.geographic and np.ptp(xs) > 180 else xs
    corners = xs[order.argmin()], ys.min(), xs[order.argmax()], ys.max()
    return {
        "axes": coordinates.axes,
        "crs": coordinates.crs,
        "extent": [float(value) for value in corners],
        "size": np.ptp(points, axis=0).tolist(),
    }


def _show(facts: dict[str, Any]) -> None:
    from .terminal import say, say_facts

    for line in *facts["notes"], "":
        say(line, "dim")
    say_facts((_graph_rows(facts) if "edges" in facts else _site_rows(facts)).items())


def _graph_rows(facts: dict[str, Any]) -> dict[str, str]:
    rows = {"Nodes": f"{facts['nodes']:,}", "Edges": f"{facts['edges']:,}"}
    if facts["links"] is not None:
        rows["Links"] = f"{facts['links']:,}, each with a delivery ratio"
    rows["Degrees"] = "{} to {}".format(*facts["degrees"])
    rows["Connected"] = "yes" if facts["parts"] == 1 else f"no, {facts['parts']:,} parts"
    return rows


def _site_rows(facts: dict[str, Any]) -> dict[str, str]:
    from ..explanation import rounded_up

    x0, y0, x1, y1 = facts["extent"]
    (x, y), (width, height) = facts["axes"], facts["size"]
    rows = {
        "Extent": f"{x} {x0:.9g} to {x1:.9g}, {y} {y0:.9g} to {y1:.9g} "
        f"({_figure(width)} m × {_figure(height)} m)"
    }
    if facts["region_area"] is not None:
        rows["Region"] = f"{_figure(facts['region_area'])} m²"
    if facts["nodes"] is not None:
        shared = facts["distinct_positions"] < facts["nodes"]
        places = f", at {facts['distinct_positions']:,} distinct positions" if shared else ""
        rows = {"Sensors": f"{facts['nodes']:,}{places}", **rows}
        if facts["needed_rs"] is not None:
            rows["Covers at"] = f"--rs {rounded_up(facts['needed_rs'])} or more"
        elif facts["region_area"] is not None:
            rows["Covers at"] = "no Rs: obstacles hide a place from every sensor"
        rc = facts["needed_rc"]
        rows["Connects at"] = f"--rc {rounded_up(rc)} or more" if rc else "any Rc"
    return rows


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
