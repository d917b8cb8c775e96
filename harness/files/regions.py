"""Reads a region: polygons with holes, from a GIS file or from a table of vertices."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.errors import InputError, counted
from gmrfbench.contracts.layout import EARTH_RADIUS_KM, Layout, off_the_globe
from gmrfbench.files.charts import Chart, onto_chart
from gmrfbench.files.gis.libraries import blaming, require
from gmrfbench.files.gis.systems import given_system, stated_system
from gmrfbench.files.grids import Box
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.reader import naming, prefix
from gmrfbench.files.sites import Sites, sites_of_table, table_beside
from gmrfbench.files.table import GEOMETRY
from gmrfbench.kernels.arrays import Bools, Floats

_VERTICES = "the region's vertices"
_STEPS_ACROSS = 200  # a straight edge bends in another system, so it is cut up first


@dataclass(frozen=True, eq=False)
class Region:
    """An area on the sensors' chart, where its edges are straight.

    shape: Shapely's polygon or multipolygon.
    notes: what was read and assumed.
    """

    shape: Any
    chart: Chart
    notes: tuple[str, ...] = ()

    @property
    def bounds(self) -> Box:
        """The least box around it. One over the date line ends east of 180."""
        west, south, east, north = self.shape.bounds
        return west, south, east, north

    @property
    def area(self) -> float:
        """Its area in the sensors' unit of length, squared: on the sphere, in km²."""
        if not self.chart.is_on_sphere:
            return float(self.shape.area)
        import shapely

        def with_true_areas(points: Floats) -> Floats:
            lon, lat = np.radians(self.chart.positions(points)).T
            return np.asarray(EARTH_RADIUS_KM * np.column_stack([lon, np.sin(lat)]))

        return float(shapely.transform(_cut_up(self.shape), with_true_areas).area)

    def contains(self, points: Floats) -> Bools:
        """Tell which points of the chart lie in it, or on its border."""
        import shapely

        shapely.prepare(self.shape)
        return np.asarray(shapely.intersects_xy(self.shape, self.chart.near(points, self.bounds)))

    def nearest(self, points: Floats) -> Floats:
        """Return its nearest point to each of these, as on a plane."""
        import shapely

        lines = shapely.shortest_line(self.shape, shapely.points(points))
        return np.asarray(shapely.get_coordinates(lines)[::2])

    def snug_corners(self) -> Floats:
        """Return the corners of the least rectangle around it, at any angle, in their order."""
        import shapely

        origin = np.array(self.bounds[:2])  # far from it, GEOS loses digits
        hull = shapely.transform(self.shape.convex_hull, lambda points: points - origin)
        return np.asarray(origin + shapely.get_coordinates(shapely.oriented_envelope(hull))[:4])

    def redrawn(self, moved: Callable[[Floats], Floats], inset: float = 0) -> Region:
        """Return it on a bare plane, to which a function takes the chart's points.

        inset: how far to draw its border in.
        """
        import shapely

        shape = _union([shapely.transform(_cut_up(self.shape), moved)], [])
        return Region(shape.buffer(-inset) if inset else shape, Chart(None, False))

    def outlines(self) -> list[Floats]:
        """Return the vertices of each border, those of the holes too."""
        import shapely

        rings = shapely.get_rings(shapely.get_parts(self.shape))
        return [shapely.get_coordinates(ring) for ring in rings]


def read_region(
    source: str | os.PathLike[str] | pd.DataFrame,
    sensors: Layout | None,
    inherited: Mapping[str, Any] | None = None,
    own: Mapping[str, Any] | None = None,
) -> Region:
    """Read the union of a file's polygons, or the rings in a table, onto the sensors' chart.

    sensors: None if there are none yet. The region then keeps its own coordinates.
    inherited, own: the reader's options for the sensors and for this source, as for sites.
    """
    require("a region", "shapely")
    inherited, own = inherited or {}, own or {}
    notes: list[str] = []
    if hasattr(source, "geometry") and hasattr(source, "crs"):  # of GeoPandas
        crs, form = getattr(source.crs, "srs", None), "a GeoDataFrame"
        shape = _union(list(source.geometry), notes)
        sensors = sensors or _own_vertices(shape, crs, notes)
        shape = _converted(shape, crs, sensors, notes)
    elif not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(
            f"a region is a file, a GeoDataFrame, a GeoSeries or a DataFrame of vertices, "
            f"not {type(source).__name__}"
        )
    else:
        numbers = table_beside(source, inherited, own, of_areas=True)
        table, form = numbers.table, numbers.table.form
        with naming(source):
            if table.shapes or table.geometry:
                notes += table.notes
                crs = given_system(own["crs"]).text if own.get("crs") else table.crs
                shape = _union([_parsed(each) for each in table.shapes], notes)
                if sensors is None:
                    crs = None if own.get("x") else crs  # the user overrules the source
                    sensors = _own_vertices(shape, crs, notes)
                shape = _converted(shape, crs, sensors, notes)
            else:
                vertices = sites_of_table(numbers, sensors, (), inherited, own, what=_VERTICES)
                sensors = sensors or vertices.layout
                shape = _from_vertices(numbers, vertices, sensors, notes)
    chart = Chart.of(sensors)
    if chart.in_degrees:
        notes += _doubts_about_the_date_line(Region(shape, chart))
        shape = _in_one_piece(shape)
    parts = _polygons([shape])
    holes = sum(len(part.interiors) for part in parts)
    found = counted(len(parts), "polygon") + (f" with {counted(holes, 'hole')}" if holes else "")
    return Region(shape, chart, (f"{prefix(source)}read a region of {found} ({form})", *notes))


def _parsed(shape: str | bytes) -> Any:
    import shapely

    with blaming("a shape is damaged"):
        if isinstance(shape, str):
            return shapely.from_geojson(shape)
        return shapely.from_wkb(shape)


def _polygons(shapes: list[Any]) -> list[Any]:
    found = []
    for shape in shapes:
        if hasattr(shape, "geoms"):
            found += _polygons(list(shape.geoms))
        elif shape is not None and shape.geom_type == "Polygon" and not shape.is_empty:
            found.append(shape)
    return found


def _union(shapes: list[Any], notes: list[str]) -> Any:
    import shapely

    polygons = [shapely.force_2d(polygon) for polygon in _polygons(shapes)]
    if not np.isfinite(shapely.get_coordinates(polygons)).all():
        raise InputError("a polygon has a vertex that is no finite number")
    if faulty := [polygon for polygon in polygons if not polygon.is_valid]:
        reason = shapely.is_valid_reason(faulty[0])
        notes.append(f"mended {counted(len(faulty), 'invalid polygon')} of the region: {reason}")
        polygons = _polygons(list(shapely.make_valid(polygons)))
    if not polygons:
        raise InputError("a region needs polygons, but these shapes have no area")
    return shapely.union_all(polygons)


def _own_vertices(shape: Any, crs: str | None, notes: list[str]) -> Layout:
    """Return the vertices in the space that sensors with these coordinates would have."""
    import shapely

    points = shapely.get_coordinates(shape)
    if crs is None:
        return Layout(points)
    system = stated_system(crs, points)
    degrees, remarks = system.locate(points, False)
    notes += remarks
    if degrees is None:
        return Layout(points, crs=system.text)
    if len(off_the_globe(degrees)):
        return Layout(points)
    if system.is_in_degrees:
        notes.append(
            f"took {_VERTICES} as longitude and latitude, with lengths in km; if they are "
            f"planar, give {assigned('x', GEOMETRY[0])} {assigned('y', GEOMETRY[1])}"
        )
    own = None if np.array_equal(degrees, points) else points
    return Layout(degrees, "sphere", crs=system.text, source_points=own)


def _converted(shape: Any, crs: str | None, sensors: Layout, notes: list[str]) -> Any:
    import shapely

    chart, corners = Chart.of(sensors), np.reshape(shape.bounds, (2, 2))
    is_off_the_globe = len(off_the_globe(corners)) > 0
    if crs is not None and is_off_the_globe and stated_system(crs, corners).is_in_degrees:
        notes.append(f"{_VERTICES} are out of range for degrees, so they are read as planar")
        crs = None
    if crs is None and chart.in_degrees and is_off_the_globe:
        raise InputError(
            f"the sensors are in degrees, but {_VERTICES} are not, and state no system"
        )
    is_moved = None not in (crs, chart.system) and crs != chart.system
    box = chart.box(chart.points_of(sensors))

    def moved(points: Floats) -> Floats:
        on_chart = onto_chart(points, crs, sensors, _VERTICES, notes)
        if is_moved and chart.in_degrees and not stated_system(str(crs), points).is_in_degrees:
            return chart.near(on_chart, box)  # a projection may straddle the date line
        return on_chart

    return _union([shapely.transform(_cut_up(shape) if is_moved else shape, moved)], [])


def _cut_up(shape: Any) -> Any:
    west, south, east, north = shape.bounds
    return shape.segmentize(math.hypot(east - west, north - south) / _STEPS_ACROSS)


def _from_vertices(numbers: Numbers, vertices: Sites, sensors: Layout, notes: list[str]) -> Any:
    """A ring ends where it returns to its first vertex. One inside another is a hole."""
    import shapely

    if len(vertices.gaps):
        raise InputError(
            f"{numbers.table.place(int(vertices.gaps[0]))} has no position; "
            "to end a ring, repeat its first vertex"
        )
    notes += vertices.notes
    polygons = []
    for ring in _rings(Chart.of(sensors).points_of(vertices.layout)):
        if len(np.unique(ring, axis=0)) < 3:
            raise InputError("a ring of a region needs at least three different vertices")
        polygon = shapely.Polygon(ring)
        if not polygon.is_valid:
            raise InputError(
                f"the outline crosses itself ({shapely.is_valid_reason(polygon)}); list the "
                "vertices in their order along it, and end each ring with its first vertex"
            )
        polygons.append(polygon)
    shape = shapely.Polygon()
    for polygon in sorted(polygons, key=shapely.area, reverse=True):  # outer ones first
        shape = shape.difference(polygon) if shape.covers(polygon) else shape.union(polygon)
    return _union([shape], notes)


def _rings(points: Floats) -> Iterator[Floats]:
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]  # without stutters
    while len(points):
        returns = np.flatnonzero((points[1:] == points[0]).all(axis=1))
        end = returns[0] + 2 if len(returns) else len(points)
        yield points[:end]
        points = points[end:]


def _doubts_about_the_date_line(region: Region) -> list[str]:
    for outline in region.outlines():
        spans = np.abs(np.diff(outline[:, 0]))
        if ((spans > 180) & (spans < 360)).any():
            return [
                "an edge of the region spans more than 180 degrees of longitude, and does not "
                "cross the date line; to cross it, write 190 for -170"
            ]
    return []


def _in_one_piece(shape: Any) -> Any:
    """Join parts that lie on both sides of the date line, as GeoJSON asks to cut them."""
    import shapely

    parts = sorted(_polygons([shape]), key=lambda part: part.bounds[0])
    wests, _, easts, _ = shapely.bounds(parts).T
    reach = np.maximum.accumulate(easts)
    gaps = np.append(wests[0] + 360 - reach[-1], wests[1:] - reach[:-1])
    first = int(gaps.argmax())
    if first == 0 or gaps[first] <= 0:
        return shape
    turned = shapely.transform(parts[:first], lambda points: points + np.array([360, 0]))
    return shapely.union_all([*turned, *parts[first:]])
