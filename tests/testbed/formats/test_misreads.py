"""Files that are easily taken for something else. Those in cases/ are made up."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pytest
import shapely

from sensorcover.testbed import InputError, ReadOptions, backbone, place, solve
from sensorcover.testbed.fleet.inventory import read_inventory
from sensorcover.testbed.formats import read_graph, read_links, read_region, read_sensors
from sensorcover.testbed.formats.regions import holds_outlines

CASES = Path(__file__).with_name("cases")
DEGREES = ReadOptions(units="degrees")
FOUR = [(10.5, 20.5), (40.5, 22.5), (42.5, 60.5), (12.5, 58.5)]
WHOLE = [(10, 20), (40, 22), (42, 60), (12, 58)]
ZURICH = [(8.5401, 47.3702), (8.5503, 47.3704), (8.5505, 47.3806)]


@pytest.fixture
def given(file):
    """The path of a case by its name, or of a file with a text of several lines."""
    return lambda content: file(content) if "\n" in content else CASES / content


def typed(deployment):
    return deployment.coordinates.to_user(deployment.positions)


def geojson(*points):
    return json.dumps({"type": "MultiPoint", "coordinates": points}) + "\n"


@pytest.mark.parametrize(
    ("content", "options", "count", "metres"),
    [
        ("geojson_no_fix.geojson", ReadOptions(), 4, 771),
        ("xy_no_fix.csv", DEGREES, 4, 771),
        ("geojson_gulf.geojson", ReadOptions(), 4, 442_100),
        ("xy_degrees_wide.csv", DEGREES, 4, 224_800),
        ("wkt_degrees_wide.csv", DEGREES, 4, 224_800),
        ("hemisphere_column.csv", ReadOptions(), 4, 56_400),
        ("lon,lat\n3.38,6.45\n3.39,6.45\n0,0\n", ReadOptions(), 2, 1106),
        (geojson((8.54, 47.37), (8.55, 47.37), (0, 0)), ReadOptions(), 2, 755),
        ("x,y\n465000,5243000\n465100,5243000\n0,0\n", ReadOptions(crs="EPSG:32632"), 2, 100),
    ],
)
def test_the_first_two_sensors_are_as_far_apart_as_on_the_ground(
    given, content, options, count, metres
):
    positions = read_sensors(given(content), options).positions
    assert len(positions) == count
    assert np.linalg.norm(positions[0] - positions[1]) == pytest.approx(metres, rel=2e-3)


def test_a_point_with_no_fix_is_listed():
    notes = read_sensors(CASES / "geojson_no_fix.geojson").notes
    assert "skipped 1 row with no position: item 5" in notes


@pytest.mark.parametrize(
    "content",
    [
        *("xy_no_fix.csv", "xy_degrees_wide.csv", "wkt_degrees_wide.csv"),
        "x,y\n8.54,47.37\n8.61,47.31\n8.49,47.42\n",
        "x,y\n8.5,47.3\n8.6,47.3\n8.4,47.4\n",
    ],
)
def test_numbers_like_degrees_need_a_flag(given, content):
    with pytest.raises(InputError, match="could be degrees or metres"):
        read_sensors(given(content))


@pytest.mark.parametrize(
    "points",
    [
        [(0, 0), (10, 10), (20, 10), (20, 20)],
        [(0.1234, 1.2345), (20.1234, 3.4567), (9.8765, 18.7654)],
        [(5.25, 6.25), (25.75, 6.25), (25.75, 20.5)],
        [(8.1234, 9.1234), (80.1234, 12.1234), (40.1234, 70.1234)],
    ],
)
def test_a_floor_plan_stays_in_metres(given, points):
    for content in geojson(*points), "x,y\n" + "".join(f"{x},{y}\n" for x, y in points):
        assert np.array_equal(read_sensors(given(content)).positions, points)


def test_a_radius_that_dwarfs_the_field_is_warned_of(file):
    path = file("x,y\n3.4,6.5\n7.0,4.8\n13.2,11.8\n")

    def warned(result):
        return any("--units degrees" in line for line in result.explanation)

    assert warned(solve(path, rs="500km", algorithm="sector"))
    assert warned(backbone(path, rc="500km", steps=0))
    assert warned(place("3,4,13,12", rs="500km", steps=0))
    assert not warned(solve(path, rs=12, algorithm="sector"))
    assert not warned(solve(path, rs="500km", algorithm="sector", reading=ReadOptions(units="m")))


@pytest.mark.parametrize("name", ["tokyo_lonlat.csv", "tokyo_xy.csv"])
@pytest.mark.parametrize("units", [None, "degrees"])
def test_sensors_in_another_datum_meet_geojson(name, units):
    reading, region = ReadOptions(crs="EPSG:4301", units=units), CASES / "tokyo_region.geojson"
    result = solve(CASES / name, rs=80, region=region, reading=reading, algorithm="sector")
    assert (result.ok, len(result.active)) == (True, 4)


@pytest.mark.parametrize(
    ("content", "points"),
    [
        ("dms_split.csv", [(7.83333, 46.175), (7.09167, 47.91667)]),
        ("hemisphere_column.csv", [(-78.5, 0.2), (-78.4, -0.3)]),
        ("dms_oeste.csv", [(-3.71222, 40.42389)]),
        ("lat_deg,lat_min,lon_deg,lon_min\n4.6e1,1.05e1,7°,45 min\n", [(7.75, 46.175)]),
        ("Breite;Länge\n47°30'N;8°15'O\n", [(8.25, 47.5)]),
        ("LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n41,5,24,N,80,39,0,W\n", [(-80.65, 41.09)]),
        ("id,lat,min,lon,min\na,-0,30.6,-78,15\n", [(-78.25, -0.51)]),
        ("id,Latitude,,,Longitude,,\na,46,10,30,7,45,0\n", [(7.75, 46.175)]),
        ("a 33 52 12 S 151 12 36 E\nb 33 51 0 S 151 12 0 E\n", [(151.21, -33.87)]),
        ("GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude\nS,3.5,W,-7.5\n", [(-7.5, -3.5)]),
        ("lon,lat,direction\n8.5,47.3,S\n8.6,47.3,N\n", [(8.5, 47.3)]),
        ("lat,lon,lat_min,lat_max\n47,8,46,48\n", [(8, 47)]),
        ("a 47°30'N 8°15'E\nb 47°31'N 8°15'E\n", [(8.25, 47.5)]),
        ("pair_column.csv", ZURICH),
        ("pair_column_semicolon.csv", ZURICH),
        ("a;47.3702, 8.5401\nb;47.3704, 8.5503\n", ZURICH[:2]),
        ('id,lon_lat\na,"8.5401,47.3702"\n', ZURICH[:1]),
        ('id,address\na,"1 Mill Lane\n(47.3702, 8.5401)"\nb,"(47.3704, 8.5503)"\n', ZURICH[:2]),
        ('id,position\na,"(10, 20)"\nb,"(40, 22)"\n', WHOLE[:2]),
        ("a,POINT (10 20)\nb,POINT (40 22)\n", WHOLE[:2]),
        ("names_with_spaces.txt", ZURICH),
        ("name x y\nOld Barn 10 20\nGate 40 22\n", WHOLE[:2]),
        ("sensors_with_shape_column.csv", ZURICH),
        ("mobility_id_t_x_y.dat", FOUR),
        ("bonnmotion_static.movements", FOUR),
        ("0.0 7 10.5 20.5\n0.0 8 40.5 22.5\n", FOUR[:2]),
        ("a 1700000000 10.5 20.5\nb 1700000007 40.5 22.5\n", FOUR[:2]),
        ("1 0 10.5 20.5\n2 0 40.5 22.5\n1 5 11.5 20.5\n2 5 41.5 22.5\n", FOUR[:2]),
        ("0 0 0 0\n1 0 10 0\n2 10 0 0\n3 10 10 0\n", [(0, 0), (0, 10)]),
        ("10.5 0 3 4\n20.5 0 5 6\n", [(10.5, 0), (20.5, 0)]),
        ("1 0 10 2\n2 0 20 2\n3 0 30 2\n", [(0, 10), (0, 20)]),
    ],
)
def test_no_part_of_a_position_is_lost(given, content, points):
    found = typed(read_sensors(given(content)))
    np.testing.assert_allclose(found[: len(points)], points, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("content", "ids", "points"),
    [
        ("tsplib_plain.tsp", "1234", WHOLE),
        ("ns2_scenario.tcl", "012", FOUR[:3]),
        ("castalia.ini", "012", WHOLE[:3]),
        ("0.0 10.5 20.5 9.0 1.0 1.0\n0.0 40.5 22.5\n", "01", FOUR[:2]),
        ("#3D\n0.0 10.5 20.5 1.0 9.0 1.0 1.0 1.0\n0.0 40.5 22.5 2.0\n", "01", FOUR[:2]),
        (
            '$n4 set X_ 1; $n4 set Y_ 2 ;# gate\n$ns at 5 "$n4 set X_ 9"\n# $n4 set Y_ 9\n',
            "4",
            [(1, 2)],
        ),
        (
            "SN.numNodes = 3\nSN.node[1].xCoor = 5 # m\nSN.node[1..2].xCoor = 7\n"
            "SN.node[*].yCoor = 2\n",
            "012",
            [(0, 2), (5, 2), (7, 2)],
        ),
        ("EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 38.24 -20.45\nEOF\n", "1", [(-20.75, 38.4)]),
        ('graph [\n node [ id 0 label "a" graphics [ x 3.0 y 4.0 ] ]\n]\n', "a", [(3, 4)]),
        (
            '{"spatialReference": {"wkid": 102100},\n'
            '"features": [{"geometry": {"x": 950000, "y": 6000000}}]}',
            "1",
            [(950_000, 6_000_000)],
        ),
    ],
)
@pytest.mark.parametrize("packed", [False, True])
def test_files_of_other_programs(given, file, content, ids, points, packed):
    path = given(content)
    deployment = read_sensors(file(gzip.compress(path.read_bytes()), "a.gz") if packed else path)
    assert deployment.ids == tuple(ids)
    np.testing.assert_allclose(typed(deployment), points)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("tsplib_matrix.tsp", "TSPLIB file with no positions"),
        ("0 5 7 9\n5 0 3 4\n7 3 0 8\n9 4 8 0\n", "is a matrix"),
        ("4\n999 5 7 9\n6 999 3 4\n7 3 999 8\n9 4 8 999\n", "is a matrix"),
        ("a 0 5 7\nb 5 0 3\nc 7 3 0\n", "is a matrix"),
        (",7,8,9\n7,0,5,7\n8,5,0,3\n9,7,3,0\n", "is a matrix"),
        ("0\n5 0\n7 3 0\n9 4 8 0\n2 6 1 3 0\n", "is a matrix"),
        ("POLYGON ((0 0, 9 0, 9 9, 0 0))\nPOLYGON ((1 1, 8 1, 8 8, 1 1))\n", "give it as --region"),
        ("id,x,y\n#N/A,1,2\nb,3,4\n", "line 2: 'id' has no id"),
        ("lat,lon\n47°30'N,8°15'O\n", "write W or E"),
        ("lat,lat_dir,lon,lon_dir\n-3,N,7,E\n", "line 2: '-3N'"),
        ("lat,lat_dir,lon,lon_dir\n3,N,7,W\n3,N,8,\n", "line 3: 'lon_dir' gives no hemisphere"),
        ("id x y\na 1 2\nNode 7 1 2\n", "line 3: 4 cells"),
        ("$node_($i) set X_ [expr $i * 5]\n", "computed by Tcl"),
        ('SN.numNodes = 9\nSN.deployment = "3x3"\n', "Castalia places the nodes"),
        ("DIMENSION: 3\nNODE_COORD_SECTION\n1 2 3\n", "declares 3 nodes, but lists 1"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(given, content, message):
    with pytest.raises(InputError, match=message):
        read_sensors(given(content))


def test_a_column_of_polygons():
    assert not holds_outlines(CASES / "sensors_with_shape_column.csv")
    assert holds_outlines(path := CASES / "districts_wkt.csv")
    assert read_region(path, None, ReadOptions(where="name=west")).shape.bounds == (0, 0, 50, 50)
    sensors, east = read_sensors(CASES / "three.csv"), ReadOptions(where="region:name=east")
    assert read_region(path, sensors, east).shape.bounds == (50, 0, 100, 50)


@pytest.mark.parametrize("row", ['"{}",west', "{}\twest", "{};west"])
def test_a_polygon_may_be_a_long_cell(file, row):
    disk = shapely.Point(0, 0).buffer(100, quad_segs=1000)
    text = row.format("WKT").replace("west", "name") + "\n" + row.format(disk.wkt)
    area = read_region(file(text), None, ReadOptions(where="name=west")).shape.area
    assert area == pytest.approx(disk.area)


def test_inventories():
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read_inventory(CASES / "inventory_cp1251_hook.csv", ReadOptions())
    nodes, _ = read_inventory(CASES / "inventory_cp1251_hook.csv", ReadOptions(encoding="cp1251"))
    assert re.fullmatch("echo [а-я]{6}", nodes[0].hooks["on_wake"], re.IGNORECASE)
    nodes, _ = read_inventory(CASES / "inventory_port_float.csv", ReadOptions())
    assert [node.login.port for node in nodes] == [2222, None, None]


PATH = "1-2 2-3 3-4 4-5"
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<graph edgedefault="undirected"><node id="007"/><node id="b"/><edge source="007" target="b"/>
</graph></graphml>"""


@pytest.mark.parametrize(
    ("content", "nodes", "edges"),
    [
        ("edges_tossim_gain.txt", 5, "0-1 1-2 2-3 3-4"),
        ("edges_matrix.txt", 5, PATH),
        ("edges_dimacs_arcs.gr", 5, PATH),
        ("edges_dimacs_no_p.col", 5, PATH),
        ("edges_link_id.csv", 5, PATH),
        ("edges_zero_pdr.csv", 5, PATH),
        ("edges_adjlist.txt", 5, "1-2 1-5 2-3 3-4 4-5"),
        (
            "edges_plus_names.txt",
            5,
            "Town,+A1-Town,+A2 Town,+A2-Town,+A3 Town,+A3-Port4 Port4-Port5",
        ),
        ("edges_pandas_index.csv", 5, "10-20 20-30 30-40 40-50"),
        ("101 1 2\n102 2 3\n103 3 4\n104 4 5\n", 5, PATH),
        ("id,a,b\n1,1,2\n2,2,3\n3,3,4\n4,4,5\n", 5, PATH),
        ("1 2 0.9\n2 3 0.5\n1 3 0\n3 4 1\n", 4, "1-2 2-3 3-4"),
        ("1 2 3\n2 3 4\n3 4 1\n4 1 2\n", 4, "1-2 1-4 2-3 3-4"),
        ("1 2 3\n2 4\n3\n4\n", 4, "1-2 1-3 2-4"),
        ("4 3\n2 3 4\n1\n1\n1\n", 4, "1-2 1-3 1-4"),
        (",a,b,c\na,0,2,0\nb,2,0,7\nc,0,7,0\n", 3, "a-b b-c"),
        (",a,b,c,\na,0,2,0,\nb,2,0,7,\nc,0,7,0,\n", 3, "a-b b-c"),
        ("id,c,b,a,note\na,0,2,0,new\nb,7,0,2,old\nc,1,7,0,old\n", 3, "a-b b-c"),
        ("a,b,c,\n0,2,0,\n2,0,7,\n0,7,0,\n", 3, "a-b b-c"),
        ("nan 1 0\n1 nan 1\n0 1 nan\n", 3, "1-2 2-3"),
        ('"gain","0","1","-60.5"\n"gain","1","2","-61"\n', 3, "0-1 1-2"),
        ("gain;0;1;−60,5\n;;;\ngain;1;2;−61\nnoise;3;-105;4\n", 4, "0-1 1-2"),
        ("src,dst\nZo\u00eb,b\nZoe\u0308,c\n", 3, "Zoë-b Zoë-c"),
        ("person1,person2\nann,bob\nbob,cy\n", 3, "ann-bob bob-cy"),
        ("who whom weight\nann bob 3\nbob cy 4\n", 3, "ann-bob bob-cy"),
        ("src,dst,pdr\n1,2,85\n2,3,\n", 3, "1-2 2-3"),
        ("n1 n2\nn3 n4\n", 4, "n1-n2 n3-n4"),
        ("a -> b\nb -> c\n", 3, "a-b b-c"),
        ("src,dst\n1,2.0\n2,3.0\n", 3, "1-2 2-3"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 2\n", 4, "1-2 2-3"),
        (
            '{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],\n'
            '"links": [{"source": "a", "target": "b"}]}',
            3,
            "a-b",
        ),
        (GRAPHML, 2, "007-b"),
        (
            "graph [\nnode [ id 1 ] node [ id 2 ] node [ id 3 ]\n"
            "edge [ source 1 target 2 ] edge [ source 1 target 2 ] ]",
            3,
            "1-2",
        ),
    ],
)
def test_the_ends_of_edges_are_found(given, content, nodes, edges):
    graph = read_graph(given(content))
    pairs = sorted((a, b) for a, b in zip(*graph.edges.nonzero(), strict=True) if a < b)
    assert " ".join(f"{graph.ids[a]}-{graph.ids[b]}" for a, b in pairs) == edges
    assert len(graph.ids) == nodes
    assert f"{nodes} nodes and {len(pairs)} edge" in graph.notes[0]


@pytest.mark.parametrize(
    ("name", "options", "links"),
    [
        ("links_k7.k7", {}, {(0, 1): 0.9, (1, 0): 0.9, (1, 2): 0.5}),
        ("links_k7.k7", {"channel": 12}, {(0, 1): 0.8}),
        ("links_k7.k7", {"where": "links:pdr>=0.85"}, {(0, 1): 0.9, (1, 0): 0.9}),
        ("links_tx_rx.csv", {"where": "id=1"}, {(0, 1): 0.95, (1, 0): 0.9, (1, 2): 0.5}),
        ("links_numpy.txt", {}, {(0, 1): 0.95, (1, 0): 0.9}),
    ],
)
def test_measured_links(name, options, links):
    assert read_links(CASES / name, ("1", "2", "3"), ReadOptions(**options)).links() == links


def test_graphml_reads_back(tmp_path):
    result = backbone(CASES / "geojson_no_fix.geojson", rc=1200, steps=0)
    result.save(path := tmp_path / "a.graphml")
    np.testing.assert_allclose(typed(read_sensors(path))[:3], ZURICH)
    assert read_graph(path).edges.nnz == 2 * result.graph().number_of_edges() == 8


@pytest.mark.parametrize(
    "outline", ["POLYGON ((0 0, 50 0, 50 70, 0 0))\n", "x,y\n0,0\n50,0\n50,70\n"]
)
def test_a_flag_with_nothing_to_pick_is_noted_once(file, outline):
    sensors, region = CASES / "three.csv", file(outline)

    def flags_noted(**reading):
        result = solve(sensors, rs=200, region=region, reading=ReadOptions(**reading))
        return [note for note in result.to_dict()["notes"] if "--" in note]

    assert flags_noted() == []
    assert flags_noted(channel=11) == ["--channel applies only to a file of links"]
    assert flags_noted(layer="a") == [f"--layer does not apply to {sensors}, which has no layers"]
    [note] = flags_noted(layer="region:a")
    assert note.count(f"--layer does not apply to {region}") == 1


def test_a_failed_formula_is_no_comment():
    with pytest.raises(InputError, match="line 6: an edge needs two ids, not #N/A"):
        read_graph(CASES / "edges_error_cell.csv")
    with pytest.raises(InputError, match="line 3: an edge needs two ids, not #N/A"):
        read_links(CASES / "links_error_cell.csv", ("1", "2", "3"), ReadOptions())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b,c\na,0,2,0\nb,2,0,?7\nc,0,7,0\n", "line 3: '.7' in 'c' of the matrix"),
        ("0 1 0 0\n1 0 l 0\n0 1 0 1\n0 0 1 0\n", "line 2: 'l' in column 3 of the matrix"),
        (",a,b,c\na,0,2,0\nb,2,0,7\nc,0,7,0\nd,0,0,1\n", "line 5: .* no column for 'd'"),
        ("src,dst,pdr\n1,2,#DIV/0!\n2,3,0.9\n1,3,0\n", "line 2: .* is not a delivery ratio"),
    ],
)
def test_one_bad_cell_does_not_make_another_graph(file, content, message):
    with pytest.raises(InputError, match=message):
        read_graph(file(content))


def test_the_grenoble_trace(shared_data):
    path = shared_data / "links" / "grenoble.k7.gz"
    graph = read_graph(path, ReadOptions(channel=26))
    assert (len(graph.ids), len(graph.pairs), graph.one_way) == (50, 386, 12)
    assert (graph.ratios >= 0.9).sum() == 300
