"""A deployment together with what it is to cover, as read from a user's files and flags."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from ..algorithms.errors import InputError
from ..algorithms.problem import Floats, Problem, Region, unit_disk_graph
from .formats import (
    Area,
    AreaSpec,
    Deployment,
    Graph,
    ReadOptions,
    SensorSource,
    parse_length,
    read_graph,
    read_obstacles,
    read_region,
    read_sensors,
)
from .formats.ids import index_of
from .formats.read_options import NO_OPTIONS
from .formats.text import FilePath

if TYPE_CHECKING:
    import networkx as nx

Length = float | str
GraphSource: TypeAlias = "FilePath | nx.Graph[Any]"


@dataclass(frozen=True, eq=False)
class Instance:
    """A deployment with its radii and region. For a backbone, `area` and `rs` are None.

    Attributes:
        rs: The sensing radius, or the largest one where the sensors have their own.
        targets: The points to be covered, where a placement need not cover the whole area.
        reading: The options with which its files were read. They apply to the command's other files
            too.
        links: The radio links from a file. If None, nodes within Rc are linked.
        located: False for a graph, whose nodes have positions only so that they can be drawn.
    """

    deployment: Deployment
    rc: float
    rs: float | None = None
    area: Area | None = None
    obstacles: Area | None = None
    k: int = 1
    targets: Floats | None = None
    reading: ReadOptions = NO_OPTIONS
    links: Graph | None = None
    located: bool = True

    @property
    def graph(self) -> csr_array:
        """The undirected radio graph."""
        if self.links is not None:
            return self.links.edges
        return unit_disk_graph(self.deployment.positions, self.rc)

    @cached_property
    def problem(self) -> Problem:
        assert self.area is not None and self.rs is not None
        sensors = self.deployment
        return Problem(
            sensors.positions,
            self.area.shape,
            self.rs if sensors.radii is None else sensors.radii,
            self.rc,
            obstacles=shape_of(self.obstacles),
            costs=sensors.costs,
            required=sensors.required,
            k=self.k,
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What was read and assumed, for a person."""
        sources = self.deployment, self.area, self.obstacles, self.links
        notes = tuple(note for source in sources if source is not None for note in source.notes)
        return notes + self.reading.notes_without_links if self.links is None else notes

    @property
    def doubt(self) -> str | None:
        """A warning, if numbers that could be degrees make a field far smaller than the radius."""
        if not self.deployment.may_be_degrees:
            return None
        points = self.deployment.positions
        if self.area is not None:
            points = np.vstack([points, np.reshape(self.area.shape.bounds, (2, 2))])
        name, radius = ("Rc", self.rc) if self.rs is None else ("Rs", self.rs)
        if not 0 < 2 * (size := np.ptp(points, axis=0).max()) < radius:
            return None
        return (
            f"The field is only {size:.3g} m across, and {name} is {radius:g} m. If the "
            "coordinates are degrees, give --units degrees; --units metres says that they are not."
        )


def shape_of(area: Area | None) -> Region | None:
    return None if area is None else area.shape


def length(flag: str, value: Length) -> float:
    try:
        return parse_length(value)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def read_site(
    sensors: SensorSource,
    rs: Length | None = None,
    rc: Length | None = None,
    region: AreaSpec | None = None,
    obstacles: AreaSpec | None = None,
    *,
    k: int = 1,
    required: Iterable[str] = (),
    reading: ReadOptions | None = None,
    covering: bool = True,
) -> Instance:
    """Reads and checks all the inputs. Without `covering`, only the sensors and Rc matter."""
    reading = reading or ReadOptions()
    radius = None if rs is None else length("--rs", rs)
    radio_range = None if rc is None else length("--rc", rc)
    deployment = read_sensors(sensors, reading)
    if (radii := deployment.radii) is not None:
        if radius is not None:
            note = "the file gives each sensor's Rs, so --rs is not used"
            deployment = replace(deployment, notes=(*deployment.notes, note))
        radius = float(radii.max())
    if radius is None and (covering or radio_range is None):
        wanted = "the sensing radius with --rs" if covering else "the radio range with --rc"
        raise InputError(f"give {wanted}; `sensorcover inspect` tells the least that will do")
    radio_range = radio_range or 2 * (radius or 0)
    if not covering:
        return Instance(deployment, radio_range, reading=reading)
    if names := [required] if isinstance(required, str) else list(required):
        place = {name: index for index, name in enumerate(deployment.ids)}
        chosen = {index_of(str(name), place, "--require") for name in names}
        deployment = replace(deployment, required=tuple(sorted(chosen.union(deployment.required))))
    area = read_region(region, deployment, reading)
    blocked = None if obstacles is None else read_obstacles(obstacles, area, reading)
    site = Instance(deployment, radio_range, radius, area, blocked, k, reading=reading)
    _ = site.problem  # Refuses what no algorithm could use, before anything starts.
    return site


def read_network(edges: GraphSource, reading: ReadOptions | None) -> Graph:
    """The graph in a file, or a networkx graph, as a `Graph`."""
    if isinstance(edges, str | PathLike):
        return read_graph(edges, reading or NO_OPTIONS)
    place = {node: index for index, node in enumerate(edges)}
    pairs = [(place[a], place[b]) for a, b in edges.edges() if a != b]
    return Graph(tuple(map(str, place)), np.array(pairs, dtype=np.intp).reshape(-1, 2))


def graph_site(graph: Graph, reading: ReadOptions = NO_OPTIONS) -> Instance:
    """An `Instance` for a graph. Stations need positions, so the nodes get those of a drawing."""
    from .drawing.graph_layout import lay_out

    if len(set(graph.ids)) < len(graph.ids) or not graph.ids:
        raise InputError("the graph needs nodes, each with a name of its own")
    places = lay_out(graph.edges)
    places = (places * 100 / (np.ptp(places, axis=0).max() or 1)).round(3)
    return Instance(Deployment(graph.ids, places), 1, reading=reading, links=graph, located=False)
