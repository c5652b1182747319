"""Longitudes across the date line, and Thiessen polygons."""

import numpy as np
from matplotlib.tri import Triangulation

Point = tuple[float, float]
Box = tuple[float, float, float, float]  # left, right, bottom, top


def middle_longitude(longitudes: np.ndarray) -> float:
    """The middle of the shortest arc that holds them all."""
    ordered = np.sort(longitudes % 360)
    gaps = np.diff(np.r_[ordered, ordered[0] + 360])
    widest = gaps.argmax()
    return float((ordered[widest] + gaps[widest] / 2) % 360 - 180)


def around(longitudes: np.ndarray, middle: float) -> np.ndarray:
    return middle + (longitudes - middle + 180) % 360 - 180


def nearer_part(polygon: list[Point], own: Point, other: Point) -> list[Point]:
    """What is nearer to `own` than to `other` of a convex polygon."""
    dx, dy = other[0] - own[0], other[1] - own[1]
    beyond = [(x - own[0] - dx / 2) * dx + (y - own[1] - dy / 2) * dy for x, y in polygon]
    kept = []
    for k, (x, y) in enumerate(polygon):
        if (beyond[k] > 0) != (beyond[k - 1] > 0):
            share = beyond[k] / (beyond[k] - beyond[k - 1])
            kept.append((x + share * (polygon[k - 1][0] - x), y + share * (polygon[k - 1][1] - y)))
        if beyond[k] <= 0:
            kept.append((x, y))
    return kept


def thiessen(points: np.ndarray, box: Box) -> list[np.ndarray]:
    """The corners of each point's polygon within a box around them. Points at one position share a polygon."""
    left, right, bottom, top = box
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    middle, size = corners.mean(axis=0), max(right - left, top - bottom)
    distinct, which = np.unique(np.round((points - middle) / size, 9), axis=0, return_inverse=True)
    # Four points too far off to claim any of the box make a triangulation exist, also on a line.
    everyone = np.r_[distinct, [(-4, -4), (4, -4), (4, 4), (-4, 4)]]
    places = [(x, y) for x, y in everyone.tolist()]
    cells = [[(x, y) for x, y in ((corners - middle) / size).tolist()]] * len(distinct)
    for a, b in Triangulation(*everyone.T).edges.tolist():
        if max(a, b) < len(distinct):
            cells[a] = nearer_part(cells[a], places[a], places[b])
            cells[b] = nearer_part(cells[b], places[b], places[a])
    return [middle + size * np.array(cells[k]) for k in which.ravel()]
