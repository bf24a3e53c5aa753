"""The table of formats: how each is told from a file's content, and which reader takes it."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ....algorithms.errors import InputError
from ..content import Content
from ..csv_escaping import original_text
from ..geo import gis
from ..geo.crs_hints import stored_hints
from ..geo.geojson import Features, geojson_features, is_geojson
from ..geo.layers import features_of
from ..geo.wkt import starts_as_wkt
from ..networks import dimacs, graphml, k7, tossim
from ..networks.adjacency import adjacency_table
from ..read_options import AS_EDGES, NO_OPTIONS, ReadOptions
from ..scenarios import bonnmotion, castalia, ns2, tsplib
from ..scenarios.cooja import cooja_table
from ..text import FilePath
from .delimited import delimited_table
from .json_table import json_links, json_table
from .table import NoPositions, Table
from .xlsx import workbook_table

Reader = Callable[[Content], Table]


class Format(NamedTuple):
    """A file format, with a reader for each kind of data that it can hold, or else a `remedy`.

    Attributes:
        name: Completes the message "FILE is ...", as in "a GeoPackage".
        signature: A pattern that the first bytes match, a pattern to find in the text, or a
            function that tests the file.
        points: Reads a table of sensors, targets or vertices.
        links: Reads a table of edges or measured links.
        layers: Reads a GIS file, whose shapes may be points or outlines.
    """

    name: str
    signature: bytes | str | Callable[[Content], object]
    points: Reader | None = None
    links: Reader | None = None
    layers: Callable[[Content], gis.Layers] | None = None
    remedy: str = ""

    def matches(self, content: Content) -> bool:
        if isinstance(self.signature, bytes):
            return bool(re.match(self.signature, content.data, re.DOTALL))
        if isinstance(self.signature, str):
            return bool(re.search(self.signature, content.text[:100_000]))
        return bool(self.signature(content))


def _zip_of(*suffixes: str) -> Callable[[Content], object]:
    return lambda content: content.members_ending(*suffixes)


def _xml(root: str) -> str:
    """The pattern of a document's root element, after any declaration and comments."""
    prolog = r"<\?.*?\?>|<!--.*?-->|<!(?i:doctype)[^[>]*(\[.*?\])?\s*>"
    return rf"(?s)\A(?>\s+|{prolog})*+<(\w+:)?({root})[\s/>]"


def _geojson(content: Content) -> Table:
    return geojson_features(content.source, content.json).points()


def _text(content: Content) -> Table:
    if starts_as_wkt(content.text):
        raise InputError(
            f"{content.source} holds no points; if it outlines a region, give it as --region"
        )
    return delimited_table(content.source, content.text, content.options.named_columns.values())


def _text_links(content: Content) -> Table:
    lists = (
        None if content.options.named_columns.keys() & {"src", "dst"} else adjacency_table(content)
    )
    return lists or _text(content)


_AS_CSV = "save its table as CSV"
_OGR = "convert it with QGIS, or with `ogr2ogr -t_srs EPSG:4326 out.geojson FILE`"
_UNPACK = "unpack it, and give the file inside"

# The first match is used. Binary formats come first, since decoding them as text is an error.
FORMATS = (
    Format("a workbook", _zip_of("xl/workbook.xml"), workbook_table, workbook_table),
    Format("a zipped shapefile", _zip_of(".shp"), layers=gis.shapefile_layers),
    Format("KMZ", _zip_of(".kml"), layers=gis.kml_layers),
    Format("an OpenDocument file", _zip_of("content.xml"), remedy="save it as xlsx or CSV"),
    Format("an xlsb workbook", _zip_of("xl/workbook.bin"), remedy="save it as xlsx or CSV"),
    Format("a Word document", _zip_of("word/document.xml"), remedy=_AS_CSV),
    Format("an Esri file geodatabase", _zip_of(".gdbtable"), remedy=_OGR),
    Format("a QGIS project", _zip_of(".qgs"), remedy="export its layer as GeoPackage"),
    Format("a zip archive", rb"PK\x03\x04", remedy=_UNPACK),
    Format("a shapefile", rb"\x00\x00\x27\x0a", layers=gis.shapefile_layers),
    Format("a GeoPackage", rb"SQLite format 3\0.{52}GP", layers=gis.geopackage_layers),
    Format(
        "an SQLite database",
        rb"SQLite format",
        remedy="export a table with `sqlite3 -csv -header FILE 'select * from TABLE'`",
    ),
    Format(
        "a dBASE table",
        rb"\x03.[\x01-\x0c][\x01-\x1f]...\0",
        remedy=f"give the .shp that it belongs to, or {_AS_CSV}",
    ),
    Format(
        "an xls or password-protected workbook",
        rb"\xd0\xcf\x11\xe0",
        remedy="save it as plain xlsx or CSV",
    ),
    Format(
        "a bzip2, xz, zstd, 7z, rar or tar archive",
        rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ][0 ][0\0]",
        remedy=_UNPACK,
    ),
    Format(
        "a Parquet or Arrow file",
        rb"PAR1\x15|ARROW1\0",
        remedy="load it with pandas, and write it with `to_csv`",
    ),
    Format("a numpy array", rb"\x93NUMPY", remedy="write it with `numpy.savetxt`"),
    Format("a Python pickle", rb"\x80[\x02-\x05]", remedy=f"load it in Python, and {_AS_CSV}"),
    Format("a MATLAB file", rb"MATLAB \d\.\d MAT", remedy="write it with `writematrix`"),
    Format(
        "an HDF5 or NetCDF file",
        rb"\x89HDF|CDF[\x01\x02]",
        remedy=f"load it with h5py or xarray, and {_AS_CSV}",
    ),
    Format("FlatGeobuf", rb"fgb\x03", remedy=_OGR),
    Format("an OpenStreetMap extract", rb"\0.{5}OSMHeader", remedy=_OGR),
    Format("an AutoCAD drawing", rb"AC10\d\d\0", remedy="import it in QGIS, and export GeoJSON"),
    Format("a PDF document", rb"%PDF-\d", remedy=_AS_CSV),
    Format(
        "an image, not a text file",
        rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|GIF8[79]a",
        remedy="trace it in QGIS, and export GeoJSON",
    ),
    Format("KML", _xml("kml"), layers=gis.kml_layers),
    Format("GPX", _xml("gpx"), layers=gis.gpx_layers),
    Format("GraphML", _xml("graphml"), graphml.node_table, graphml.edge_table),
    Format("GEXF", _xml("gexf"), remedy="export it from Gephi as GraphML"),
    Format("OpenStreetMap XML", _xml("osm"), remedy=_OGR),
    Format("Geography Markup Language", _xml("FeatureCollection"), remedy=_OGR),
    Format("a GDAL virtual file", _xml("OGRVRTDataSource"), remedy="give the file that it names"),
    Format("an SVG drawing", _xml("svg"), remedy="write its outlines as WKT"),
    Format("a web page", _xml("html|HTML"), remedy=f"download the raw file, or {_AS_CSV}"),
    Format("XML", r"\A\s*<([?!]|\w+(\s+[\w:]+=|>\s*<|/>))", cooja_table),
    Format("a k7 trace", k7.SIGNATURE, links=k7.k7_table),
    Format("TopoJSON", r'\A\s*\{\s*"type"\s*:\s*"Topology"', remedy=_OGR),
    Format("GeoJSON", lambda content: is_geojson(content.json), _geojson, _geojson),
    Format("JSON", lambda content: content.json is not None, json_table, json_links),
    Format("an ns-2 scenario", ns2.SIGNATURE, ns2.ns2_table),
    Format("Castalia's ini", castalia.SIGNATURE, castalia.castalia_table),
    Format("a TSPLIB file", tsplib.SIGNATURE, tsplib.tsplib_table),
    Format("a GML graph", graphml.GML_SIGNATURE, graphml.node_table, graphml.edge_table),
    Format("a TOSSIM gain file", tossim.SIGNATURE, links=tossim.tossim_table),
    Format("a Matrix Market file", r"\A%%MatrixMarket", links=dimacs.matrix_market_table),
    Format("a DIMACS graph", dimacs.is_dimacs, links=dimacs.dimacs_table),
    Format("a BonnMotion trace", bonnmotion.is_bonnmotion, bonnmotion.bonnmotion_table),
    Format(
        "a Graphviz graph",
        r'(?m)^(strict )?(di)?graph( [\w"]+)?\s*\{',
        remedy="convert it with `gv2gml`",
    ),
    Format(
        "a Pajek network",
        r"(?im)^\*vertices[ \t]+\d",
        remedy="convert it with networkx: `write_graphml(read_pajek(FILE), OUT)`",
    ),
    Format(
        "an OMNeT++ ini file",
        r"(?m)^\[General\][ \t]*$",
        remedy="list its nodes in a table of id, x and y",
    ),
    Format("an NMEA log", r"(?m)^\$G[PNLA](GGA|RMC),", remedy="convert it to GPX with GPSBabel"),
    Format(
        "a DXF drawing",
        r"\A\s*(999\n.*\n\s*)?0\nSECTION\n",
        remedy="convert it with `ogr2ogr out.geojson FILE`",
    ),
    Format("a MapInfo file", r"(?i)\A(!table\s+!)?version \d+\s+!?charset", remedy=_OGR),
    Format("a coordinate system", r"\A(GEOGCS|PROJCS)\[", remedy="give the .shp beside it"),
    Format("a Git LFS pointer", r"\Aversion \S+git-lfs", remedy="run `git lfs pull`"),
    Format("text", "", _text, _text_links),
)
# fmt: on


def format_of(content: Content) -> Format:
    """Refuses a format that is not read."""
    found = next(each for each in FORMATS if each.matches(content))
    if found.remedy:
        raise InputError(f"{content.source} is {found.name}: {found.remedy}")
    return found


def features_in(content: Content, *, points: bool | None) -> Features | None:
    """The shapes of GeoJSON or a GIS file, or None. `points` is as for `features_of`."""
    found = format_of(content)
    if found.layers is not None:
        return features_of(content, found.layers(content), points=points)
    return geojson_features(content.source, content.json) if found.name == "GeoJSON" else None


def points_table(content: Content) -> Table:
    found = format_of(content)
    if found.layers is not None:
        table = features_of(content, found.layers(content), points=True).points()
    elif found.points is not None:
        table = found.points(content)
    else:
        raise NoPositions(
            f"{content.source} is {found.name}, which has links but no positions: {AS_EDGES}"
        )
    return replace(_without_provenance(table), prefix=content.prefix).noting(*notes_on(content))


def links_table(content: Content) -> Table:
    found = format_of(content)
    if found.links is None:
        raise InputError(
            f"{content.source} is {found.name}, in which no links are read: give it as the "
            "sensors, with --rc for their radio range"
        )
    return _without_provenance(found.links(content)).noting(*notes_on(content))


def notes_on(content: Content) -> tuple[str, ...]:
    """How the file was decoded, and whether `--layer` was given for a format without layers."""
    if not content.options.layer:
        return content.notes
    found = format_of(content)
    if found.layers or found.points in (workbook_table, castalia.castalia_table):
        return content.notes
    return (*content.notes, f"--layer does not apply to {content.source}, which has no layers")


def read_table(path: FilePath, options: ReadOptions = NO_OPTIONS) -> Table:
    """The rows of a file of sensors, in any format, that meet `options.where`."""
    content = Content(path, options)
    return points_table(content).where(content.options.where)


def _without_provenance(table: Table) -> Table:
    """Undoes what `write_sensors` does to a CSV file."""
    if table.header[-1:] != ("provenance",):
        return table
    cell = next(filter(None, table.cells(-1)), "")
    try:
        hints = stored_hints(json.loads(cell), table.source) if cell else table.hints
    except (json.JSONDecodeError, RecursionError):
        return table
    if hints is None:
        return table
    rows = (row._replace(cells=tuple(map(original_text, row.cells[:-1]))) for row in table.rows)
    return replace(table, header=table.header[:-1], rows=tuple(rows), hints=hints)
