"""Advice that names a flag works when it is followed.

Each case runs a command, takes the flags from what it says, and runs it again with them.
"""

import ast
import json
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any, NamedTuple

import pytest
import shapely
from typer.testing import CliRunner

from sensorcover.testbed import formats
from sensorcover.testbed.cli.main import app
from tests.support.gis import gpx, kml, write_layer

pytestmark = pytest.mark.slow

CASES = Path(__file__).with_name("cases")
POINT = shapely.Point(8.54, 47.37)
SQUARES = {"a": shapely.box(8.54, 47.37, 8.56, 47.39), "b": shapely.box(8.54, 47.37, 8.55, 47.38)}
RADIO = "run three.csv --rc 20 --protocol flood --medium sim --radio"
UTM = "x,y\n465300,5246400\n466000,5246400\n466000,5247000\n"
LON_LAT = "lon,lat\n8.54,47.37\n8.55,47.37\n8.55,47.38\n"
SITES = "site,x,y\nnew hall,1,2\nnew hall,3,4\nlab,5,6\n"
TWINS = "id,tag,x,y\na,p,1,2\na,q,3,4\n"
SECTIONS = "SN.node[0].xCoor = 1\n[Config far]\nSN.node[1].xCoor = 9\n"


class Case(NamedTuple):
    """`f` in a command is a file of `content`.

    Attributes:
        advice: A pattern to find in what the command says. What it matches is added to the command.
        outcome: Keys of the JSON, once the advice is followed.
        instead: What to type where the advice leaves a value to the user, or a whole new command.
    """

    command: str
    content: Any
    advice: str
    outcome: dict[str, Any]
    instead: str | None = None


def two_systems(path):
    package = write_layer(path.with_suffix(".gpkg"), [POINT], layer="a")
    write_layer(package, [shapely.Point(465_000, 5_246_000)], layer="b", crs="EPSG:32632")
    package.rename(path)


def nodes(count, edges=None):
    return {"nodes": count} | ({} if edges is None else {"edges": edges})


# fmt: off
ADVICE = [
    # Units and systems
    Case("inspect xy_no_fix.csv", "", "--units degrees", nodes(4)),
    Case("inspect xy_no_fix.csv", "", "--units metres", nodes(5)),
    Case("backbone f --rc 900km --steps 0", "x,y\n3.4,6.5\n7,4.8\n", "--units degrees",
         {"explanation": []}),
    Case("backbone f --rc 900km --steps 0", "x,y\n3.4,6.5\n7,4.8\n", "--units metres",
         {"explanation": []}),
    Case("inspect f --region tokyo_region.geojson", "x,y\n382100,3951850\n382200,3951900\n",
         "x and y with --crs", nodes(2), "--crs EPSG:32654"),
    Case("inspect three.csv --region f", "40.1234 30.1234\n40.5 30.1\n40.5 30.5\n",
         "--units metres", nodes(3)),
    Case("inspect f --region 465300,5246400,466000,5247000", LON_LAT,
         "name its system with --crs", nodes(3), "--crs EPSG:32632"),
    Case("inspect f --region 465300,5246400,466000,5247000 --crs EPSG:32616", LON_LAT,
         "name a projected one with --crs", nodes(3), "--crs EPSG:32632"),
    Case("inspect f --units degrees", UTM, "give --crs", nodes(3), "--crs EPSG:32632"),
    Case("inspect f", UTM.replace("x,y", "lon,lat"), "give --crs", nodes(3), "--crs EPSG:32632"),
    Case("inspect f --crs EPSG:32616", "x,y\n2e7,2\n", "check --crs", nodes(1), "--crs EPSG:3857"),
    Case("inspect f", "lon,lat,land\n8,47,ch\n9,47,ch\n-80,40,us\n", "pick one area with --where",
         nodes(2), "--where land=ch"),
    Case("inspect three.csv --units feet", "", "--units is metres", nodes(3), "--units metres"),
    Case("backbone f --rc 900 --steps 0 -o a.geojson --wgs84", UTM, "what they are with --crs",
         nodes(3), "--crs EPSG:32632"),
    # Columns
    Case("inspect xyz_whole.txt", "", r"--columns \S+", {"extent": [10, 20, 42, 60]}),
    Case("inspect f", "0.5 10 20\n1.5 40 22\n4.5 42 60\n", r"--columns \S+",
         {"extent": [10, 20, 42, 60]}),
    Case("inspect bonnmotion_static.movements", "", r"--columns \S+",
         {"extent": [0, 10.5, 0, 42.5]}),
    Case("inspect json_latlon_pair.json --units degrees", "", r"--columns \S+",
         {"extent": [8.5401, 47.3702, 8.5505, 47.3806]}),
    Case("inspect pair_column.csv", "", r"--columns \S+",
         {"extent": [47.3702, 8.5401, 47.3806, 8.5505]}),
    Case("inspect f --units degrees", "8.5 47.3\n8.6 47.4\n", r"--columns \S+",
         {"extent": [8.5, 47.3, 8.6, 47.4]}),
    Case("inspect f", "id,x,x,y\nq,1,2,3\n", r"--columns \S+", {"extent": [1, 3, 1, 3]}),
    Case("inspect f", "id,a,b\nq,1,2\n", "--columns x=NAME,y=NAME", nodes(1), "--columns x=a,y=b"),
    Case("inspect f", "x,y,a,b\n,,1,2\n", "other columns with --columns x=", nodes(1),
         "--columns x=a,y=b"),
    Case("inspect f", TWINS, "--columns id=NAME", nodes(2), "--columns id=tag"),
    Case("inspect f", TWINS, r"--columns id=(?!\w)", nodes(2)),
    Case("inspect f", "x,y,rs\n1,2,far\n", "--columns rs=", nodes(1)),
    Case("inspect f", SITES, "--columns site=", nodes(3)),
    Case("inspect three.csv --columns x", "", "--columns takes", nodes(3),
         "--columns id=id,x=x,y=y"),
    Case("inspect three.csv --columns idd=id", "", "did you mean 'id'", nodes(3),
         "--columns id=id"),
    # Rows, sections and encodings
    Case("inspect f", SITES, "--where '.*'", nodes(2)),
    Case("inspect three.csv --where 1", "", "--where takes column=value", nodes(1),
         "inspect three.csv --where id=1"),
    Case("inspect three.csv --where x>far", "", "--where takes a number", nodes(2),
         "inspect three.csv --where x>1"),
    Case("inspect f --where a=b", "POLYGON ((0 0, 9 0, 0 2, 0 0))", "--where cannot pick",
         {"region_area": 9}, "inspect f"),
    Case("inspect f", SECTIONS, r"--layer \S+", nodes(1)),
    Case("inspect f", "id,x,y\nсевер,1,2\n".encode("cp1251"), "--encoding, such as cp1251",
         nodes(1), "--encoding cp1251"),
    Case("inspect f --encoding ascii", "id,x,y\nZoë,1,2\n".encode("cp1252"), "with --encoding",
         nodes(1), "--encoding cp1252"),
    Case("inspect f", "id,x,y\nŁ,1,2\n".encode("cp1250"), "give --encoding", nodes(1),
         "--encoding cp1250"),
    # Regions
    Case("inspect f", "x,y\n0,0\n1,1\n", "--region x0,y0,x1,y1", {"region_area": 1},
         "--region 0,0,1,1"),
    Case("solve tokyo_region.geojson --rs 80", "", "give it as --region", nodes(4),
         "inspect tokyo_lonlat.csv --region tokyo_region.geojson"),
    Case("inspect three.csv --region f", "a,b\n0,0\n9,0\n0,2\n", "--columns region:x=NAME,y=NAME",
         {"region_area": 9}, "--columns id=id,region:x=a,y=b"),
    Case("inspect three.csv --region f", "x,x,y\n0,0,0\n9,1,0\n0,0,2\n", r"--columns \S+",
         {"region_area": 9}),
    Case("inspect three.csv --region f", "0.5 0 0\n7.5 9 0\n3.5 0 2\n", r"--columns \S+",
         {"region_area": 9}),
    Case("inspect three.csv --region 0,0,9,9 --obstacles f", "x,y,a,b\n,,1,1\n,,2,1\n,,1,2\n",
         "--columns obstacles:x=NAME", nodes(3), "--columns obstacles:x=a,y=b"),
    Case("place --region 0,0,9,9 --rs 1 --rc 20 --steps 0 --targets f", "a,b\n1,1\n8,8\n",
         "--columns targets:x=NAME", nodes(2), "--columns targets:x=a,y=b"),
    Case("inspect --edges f --region 0,0,1,1", "1 2\n", "--edges FILE alone", nodes(2),
         "inspect --edges f"),
    # Graphs and links
    Case("run f --rs 1", "a b\nb c\n", "as --edges", nodes(3),
         "run --edges f --protocol wan --medium sim"),
    Case("run --protocol wan --medium sim", "1 2\n", "--edges FILE", nodes(2), "--edges f"),
    Case("run --edges f --protocol wan --medium sim --rc 5", "1 2\n", "--rc: leave it out",
         nodes(2), "run --edges f --protocol wan --medium sim"),
    Case("run --edges f --protocol wan --medium sim -k 2", "1 2\n", "leave out -k", nodes(2),
         "run --edges f --protocol wan --medium sim"),
    Case("backbone --steps 0", "1 2\n", "--edges FILE", nodes(2), "--edges f"),
    Case("backbone --edges f --steps 0 -o a.csv", "1 2\n", "use --json", nodes(2),
         "backbone --edges f --steps 0"),
    Case("solve links_k7.k7 --rs 1", "", "as --edges", nodes(3), "inspect --edges links_k7.k7"),
    Case("solve edges_link_id.csv --rs 1", "", "as --edges", nodes(5),
         "backbone --edges edges_link_id.csv --steps 0"),
    Case("inspect edges_matrix.txt", "", "as --edges", nodes(5),
         "run --edges edges_matrix.txt --protocol wan --medium sim"),
    Case("backbone --edges castalia.ini", "", "as the sensors, with --rc", nodes(3),
         "backbone castalia.ini --rc 40 --steps 0"),
    Case("inspect --edges edges_adjlist.txt", "", r"--columns \S+", nodes(5, 4)),
    Case("inspect --edges edges_link_id.csv --columns src=3,dst=3", "", r"--columns \S+",
         nodes(8, 4)),
    Case("inspect --edges f", "who,whom\nann,bob\nbob,cy\n", r"--columns \S+", nodes(3, 2)),
    Case("inspect --edges f", "gain 0 1 -60\ngain 1 2 -99\n", "--where '.*'", nodes(3, 1)),
    Case("inspect --edges f", "a b 5\nb c 0\n", "--where '.*'", nodes(3, 1)),
    Case("inspect --edges f", "a b 0.5\nb c 0\n", "--columns pdr=", nodes(3, 2)),
    Case("inspect --edges f", "src,dst,pdr\na,b,85\nb,c,0\n", "--where '.*'", nodes(3, 1)),
    Case("inspect --edges f", "src,dst,pdr\na,b,n/a\nb,c,0\n", "--columns pdr=", nodes(3, 2)),
    Case("inspect links_k7.k7", "", r"--channel \d+", nodes(3, 1)),
    Case("inspect --edges edges_zero_pdr.csv --channel 11", "", "leave out --channel", nodes(5),
         "inspect --edges edges_zero_pdr.csv"),
    Case(f"{RADIO} f", "src,dst,n,quality\n1,2,9,1\n2,1,9,1\n", r"--columns \S+", nodes(3)),
    Case(f"{RADIO} f", "src,dst,channel,pdr\n1,2,11,1\n1,2,12,0.9\n", r"--channel \d+", nodes(3)),
    Case(f"{RADIO} edges_tossim_gain.txt", "", "as --edges", nodes(5),
         "run --edges edges_tossim_gain.txt --protocol flood --medium sim"),
    Case("inspect three.csv --channel 11", "", "--channel applies only", nodes(3),
         "inspect three.csv"),
    Case("run --edges edges_matrix.txt --medium sim", "", r"--protocol \w+", nodes(5)),
    # GIS files
    Case("inspect f", kml(old={"a": POINT}, new={"b": POINT}), r"--layer \w+(?=, or)", nodes(1)),
    Case("inspect f", kml(old={"a": POINT}, new={"b": POINT}), "--layer all", nodes(2)),
    Case("inspect f --region f", kml(s={"s": POINT}, **{"a b": SQUARES, "c": SQUARES}),
         "--layer '.*'", nodes(1)),
    Case("inspect f --region f --obstacles f --layer s --layer a",
         kml(s={"s": POINT}, a={"a": SQUARES["a"]}, b={"b": SQUARES["b"]}),
         "--layer obstacles:NAME", nodes(1), "--layer obstacles:b"),
    Case("inspect f", gpx(track=[(8.54, 47.37), (8.55, 47.37)]), r"--layer \w+", nodes(2)),
    Case("inspect three.csv --layer a", "", "--layer does not apply", nodes(3),
         "inspect three.csv"),
    Case("inspect f --layer all", two_systems, r"--layer \w+", nodes(1), "inspect f --layer a"),
]
# fmt: on


@pytest.fixture
def first_try(tmp_path, monkeypatch):
    """Runs a case's command beside the files in cases/, and gives all that it says."""
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(case):
        if callable(content := case.content):
            content(tmp_path / "f")
        else:
            (tmp_path / "f").write_bytes(content.encode() if isinstance(content, str) else content)
        done = CliRunner().invoke(app, shlex.split(case.command))
        return done.stdout + done.stderr

    return run


@pytest.mark.parametrize("case", ADVICE, ids=lambda case: case.advice)
def test_advice_works_when_followed(first_try, case):
    said = first_try(case)
    found = re.search(case.advice, said)
    assert found, said
    typed = case.instead or found[0].rstrip(";")
    command = f"{case.command} {typed}" if typed.startswith("--") else typed
    done = CliRunner().invoke(app, [*shlex.split(command), "--json"])
    assert done.exit_code in (0, 3), done.stderr
    facts = json.loads(done.stdout)
    for key, value in case.outcome.items():
        assert facts[key] == pytest.approx(value)


def test_every_message_that_names_a_flag_has_a_case(first_try):
    """Its words must have been said, and its own statement run: some messages share words."""
    folder, ran = Path(formats.__file__).parent, set()

    def trace(frame, event, argument):
        if not frame.f_code.co_filename.startswith(str(folder)):
            return None
        ran.add((frame.f_code.co_filename, frame.f_lineno))
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        said = "\n".join(map(first_try, ADVICE))
    finally:
        sys.settrace(earlier)
    # The first is only said to Python programs, and the second is about writing.
    untried = ["there is no region", "--overwrite"]
    missing = [
        f"{path.name}:{line}: {text}"
        for path in folder.rglob("*.py")
        for line, text in flags_named_in(ast.parse(path.read_text()))
        if not (text in said and (line is None or (str(path), line) in ran))
        and not any(each in text for each in untried)
    ]
    assert missing == []


def flags_named_in(node, line=None, in_function=False):
    """Each text that names a flag, with the line of its statement if that is in a function."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # A docstring.
    if isinstance(node, ast.stmt) and in_function:
        line = node.lineno
    if isinstance(node, ast.Constant) and re.search(r"(?<![\w|(])--[a-z]", str(node.value)):
        yield line, node.value
    if getattr(node, "id", None) == "AS_EDGES" or getattr(node, "attr", None) == "columns_flag":
        yield line, "--"
    for child in ast.iter_child_nodes(node):
        yield from flags_named_in(child, line, in_function or isinstance(node, ast.FunctionDef))
