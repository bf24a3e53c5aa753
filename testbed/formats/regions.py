"""Reading regions and obstacles."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import Polygon

from ...algorithms.errors import InputError
from ...node.wording import counted, quote
from .content import Content
from .deployment import Area, Deployment
from .geo.crs_detection import Anchor, find_frame
from .geo.crs_hints import CrsHints
from .geo.geojson import geojson_features, is_geojson
from .geo.outlines import RawPolygon, RawPolygons, build, has_area, vertices_of
from .geo.vertices import vertex_outlines
from .geo.wkt import is_wkt, shape_outlines, starts_as_wkt, table_outlines, wkt_outlines
from .numbers import is_number
from .read_options import NO_OPTIONS, ReadOptions
from .tables.dispatch import features_in, format_of, notes_on, points_table
from .tables.headings import heading, names_axes
from .tables.json_parser import is_json, parse_json
from .tables.table import Table
from .text import FilePath, expanded

AreaSpec = FilePath | Sequence[float] | shapely.Geometry


def read_region(
    spec: AreaSpec | None, deployment: Deployment | None, options: ReadOptions = NO_OPTIONS
) -> Area:
    """The region to cover: `x0,y0,x1,y1`, WKT, a file, a shape, or None for the convex hull.

    The region is converted to the deployment's plane. If there is no deployment, as for `place`,
    the region is the command's main file, so `columns`, `where` and `layer` apply to it.
    """
    if deployment is None:
        if spec is None:
            raise InputError("there is no region: give --region x0,y0,x1,y1, WKT or a file")
        return _read("the region", spec, options, None)
    if spec is None:
        return _hull(deployment)
    anchor = Anchor("the sensors", deployment.coordinates, deployment.positions)
    return _read("the region", spec, options, anchor)


def read_obstacles(spec: AreaSpec, area: Area, options: ReadOptions = NO_OPTIONS) -> Area:
    """Obstacles, in any form that a region can have, in the plane of `area`."""
    obstacles = _read("the obstacles", spec, options, anchor_of(area))
    if options.layer and shapely.equals(obstacles.shape, area.shape):
        raise InputError("the obstacles are the region: name their own with --layer obstacles:NAME")
    shapely.prepare(area.shape)
    outside = int((~shapely.intersects(area.shape, shapely.get_parts(obstacles.shape))).sum())
    note = f"the obstacles: {outside:,} of them outside the region"
    return replace(obstacles, notes=(*obstacles.notes, note)) if outside else obstacles


def anchor_of(region: Area) -> Anchor:
    return Anchor("the region", region.coordinates, np.reshape(region.shape.bounds, (2, 2)))


def holds_outlines(path: FilePath, options: ReadOptions = NO_OPTIONS) -> bool:
    """Whether a file has polygons, and too few points to be a deployment."""
    if not expanded(path).is_file():  # A pipe can be read only once.
        return False
    content = Content(path, options)
    if (features := features_in(content, points=None)) is not None:
        points = sum(piece.kind == "Point" for piece in features.pieces)
        return points < 3 and any(piece.is_outline for piece in features.pieces)
    if content.members:
        return _has_shapes(points_table(content))
    if format_of(content).name != "text" or not is_wkt(content.text):
        return False
    try:
        return _has_shapes(points_table(content), otherwise=True)
    except InputError:
        return True


def _has_shapes(table: Table, *, otherwise: bool = False) -> bool:
    """Whether a table lists outlines, as opposed to sensors that also have a column of shapes.

    A sensor's field of view is such a shape. With no WKT in the table, the answer is `otherwise`.
    """
    roles = [heading(name).role for name in table.header]
    for column, role in enumerate(roles):
        shapes = [is_wkt(cell) for cell in table.cells(column)]
        if any(shapes):
            return not names_axes(table.header) or (role == "point" and all(shapes))
    return otherwise


def _hull(deployment: Deployment) -> Area:
    hull = shapely.convex_hull(shapely.multipoints(deployment.positions))
    if not (isinstance(hull, Polygon) and has_area(hull)):
        raise InputError(
            "the region has no area: the sensors lie on one line, and so does their convex hull; "
            "give --region x0,y0,x1,y1"
        )
    return Area(hull, deployment.coordinates, ("the region: the sensors' convex hull",))


def _read(name: str, spec: AreaSpec, options: ReadOptions, anchor: Anchor | None) -> Area:
    outlines = _outlines(name, spec, options, anchor)
    points, places = vertices_of(outlines)
    frame = find_frame(outlines.source, points, outlines.hints, options, places.__getitem__, anchor)
    shape = build(outlines, frame)
    parts = shapely.get_parts(shape)
    holes = int(shapely.get_num_interior_rings(parts).sum())
    summary = counted(len(parts), "polygon") + (f" with {counted(holes, 'hole')}" if holes else "")
    if not outlines.source.startswith(name):
        summary += f" from {outlines.source}"
    note = f"{name}: " + "; ".join((summary, *outlines.notes, frame.note))
    return Area(shape, frame.coordinates, (note,), frame.may_be_degrees)


def _outlines(
    name: str, spec: AreaSpec, options: ReadOptions, anchor: Anchor | None
) -> RawPolygons:
    role, main = name.removeprefix("the "), anchor is None
    if isinstance(spec, shapely.Geometry):
        return shape_outlines(name, [(name, spec)], CrsHints("python"))
    if not isinstance(spec, str | os.PathLike):
        return _box(name, spec, CrsHints("python"))
    # os.path.exists, unlike Path.exists, takes a text that is too long for a file's name.
    if isinstance(spec, str) and not os.path.exists(spec):  # noqa: PTH110
        if (corners := _corners(spec)) is not None:
            return _box(f"{name} {quote(spec)}", corners, CrsHints())
        if re.match(
            r"\s*(SRID=\d+;)?[A-Za-z ]+(\(\s*[-(\d].*\)|\(\s*\(.*|EMPTY)\s*$", spec, re.DOTALL
        ) or is_wkt(spec):
            return wkt_outlines(name, spec)
        if is_json(spec) and is_geojson(document := parse_json(name, spec)):
            return geojson_features(name, document).outlines(
                options.for_file(role, main=main).where
            )
        if re.fullmatch(r"[\d.\s]*([x×][\d.\s]+)?", spec):
            raise InputError(f"{name} is x0,y0,x1,y1, WKT or a file, not {quote(spec)}")
    content = Content(spec, options, role, main=main)
    outlines = _from_file(content, anchor)
    return outlines._replace(notes=tuple(dict.fromkeys((*notes_on(content), *outlines.notes))))


def _from_file(content: Content, anchor: Anchor | None) -> RawPolygons:
    source, options = content.source, content.options
    if (features := features_in(content, points=False)) is not None:
        return features.outlines(options.where)
    if format_of(content).name == "text":
        text = content.text
        if is_wkt(text) and not options.where:
            return wkt_outlines(source, text)
        if starts_as_wkt(text):
            raise InputError(
                f"--where cannot pick from WKT: keep only the wanted shapes in {source}"
            )
        if "\n" not in text.strip() and len(corners := _corners(text) or ()) == 4:
            return _box(source, corners, CrsHints())
    table = points_table(content).where(options.where)
    return table_outlines(table) or vertex_outlines(table, options, anchor)


def _corners(text: str) -> list[str] | None:
    """The items of a text that is a list of numbers."""
    items = re.split(r"\s*,\s*|\s+", text[:1000].replace("−", "-").strip().strip("()[]").strip())
    numeric = all(is_number(item) or item.lower().lstrip("-") in ("nan", "inf") for item in items)
    return items if numeric and len(items) > 1 else None


def _box(source: str, corners: Sequence[float] | Sequence[str], hints: CrsHints) -> RawPolygons:
    try:
        x0, y0, x1, y1 = map(float, corners)
    except (TypeError, ValueError):
        raise InputError(f"{source}: a rectangle is four numbers, x0,y0,x1,y1") from None
    if x0 == x1 or y0 == y1:
        raise InputError(f"{source} has no area: x0,y0 and x1,y1 must be opposite corners")
    ring = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
    return RawPolygons(source, [RawPolygon(source, [ring])], hints)
