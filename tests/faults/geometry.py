"""Coverage and connectivity for the oracle. It uses nothing but the standard library."""

import itertools
import math
from collections import defaultdict


def areas_by_viewers(positions, radius, width, height):
    """For each set of sensors that alone see some of the rectangle, the share that they see.

    The circles cut each other and the border into pieces, each of which parts two such sets. By
    Green's theorem, an area is the sum of (x dy − y dx) / 2 along the pieces around it.
    """
    areas = defaultdict(float)

    def viewers(point):
        return frozenset(n for n, site in positions.items() if math.dist(site, point) < radius)

    for node, (x, y) in positions.items():
        for a, b in itertools.pairwise(_cuts(node, positions, radius, width, height)):
            middle = x + radius * math.cos((a + b) / 2), y + radius * math.sin((a + b) / 2)
            if 0 < middle[0] < width and 0 < middle[1] < height:
                along = x * (math.sin(b) - math.sin(a)) - y * (math.cos(b) - math.cos(a))
                integral = radius * (radius * (b - a) + along) / 2
                areas[viewers(middle) | {node}] += integral
                areas[viewers(middle) - {node}] -= integral
    corners = [0j, complex(width, 0), complex(width, height), complex(0, height), 0j]
    for start, end in itertools.pairwise(corners):
        length, cuts = abs(end - start), [0.0, 1.0]
        for site in positions.values():
            offset = (complex(*site) - start) / (end - start) * length
            if abs(offset.imag) < radius:
                half = math.sqrt(radius**2 - offset.imag**2)
                cuts += [(offset.real + side * half) / length for side in (-1, 1)]
        points = [start + cut * (end - start) for cut in sorted(cuts) if 0 <= cut <= 1]
        for p, q in itertools.pairwise(points):
            middle = (p + q) / 2
            areas[viewers((middle.real, middle.imag))] += (p.conjugate() * q).imag / 2
    return {seen_by: area / (width * height) for seen_by, area in areas.items()}


def _cuts(node, positions, radius, width, height):
    """The angles, from 0 to 2π, at which other circles and the border's lines cross a circle."""
    x, y = positions[node]
    # Each crosses it on a chord, given by its direction and distance from the centre.
    chords = [(0, width - x), (math.pi, x), (math.pi / 2, height - y), (-math.pi / 2, y)]
    chords += [
        (math.atan2(v - y, u - x), math.hypot(u - x, v - y) / 2)
        for other, (u, v) in positions.items()
        if other != node
    ]
    angles = (
        (direction + side * math.acos(distance / radius)) % math.tau
        for direction, distance in chords
        if abs(distance) < radius
        for side in (-1, 1)
    )
    return sorted({0.0, math.tau, *angles})


def two_way_links(neighbours):
    """The pairs that list each other, from a mapping of each node to its neighbours."""
    pairs = ((a, b) for a in neighbours for b in neighbours[a])
    return frozenset(frozenset((a, b)) for a, b in pairs if a in neighbours.get(b, ()))


def components(nodes, links):
    """The connected parts of `nodes`, where `links` is a set of frozensets of two."""
    parts = []
    for node in nodes:
        touched = [part for part in parts if any(frozenset((node, n)) in links for n in part)]
        parts = [part for part in parts if part not in touched]
        parts.append(frozenset({node}.union(*touched)))
    return parts


def dominated(nodes, awake, links):
    return {n for n in nodes if n in awake or any(frozenset((n, a)) in links for a in awake)}
