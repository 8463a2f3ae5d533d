"""Positions in metres from a table's coordinates, whatever their unit."""

from dataclasses import dataclass

import numpy as np

from wsnsim.core.arrays import Floats, Mask
from wsnsim.core.limits import MAX_COORDINATE
from wsnsim.io.content import Table
from wsnsim.io.tables.column_names import DEGREE_UNITS, METRES_PER_UNIT, split_unit
from wsnsim.io.tables.column_roles import Roles
from wsnsim.network.projection import local_crs, project, stretch_at

_SET_COORDINATES = "set coordinates to latlon or lonlat"
_TOLERATED_STRETCH = 1e-3


@dataclass(frozen=True)
class Positions:
    """The nodes' positions in metres, with the projection if the file gave degrees."""

    metres: Floats
    units: str
    """What the file's coordinates were taken for."""
    crs: str | None = None


def with_degrees_settled(table: Table, roles: Roles) -> Roles:
    """The roles with x and y as lat and lon, or the reverse, where an option or a unit says so."""
    stated = table.source.coordinates
    renamed = {}
    if "x" in roles and (
        stated == "lonlat" or (not stated and _unit(table, roles["x"]) in DEGREE_UNITS)
    ):
        renamed = {"x": "lon", "y": "lat"}
    elif stated == "latlon":
        renamed = {"x": "lat", "y": "lon"}
    elif stated == "metres":
        renamed = {"lon": "x", "lat": "y"}
    return {renamed.get(role, role): column for role, column in roles.items()}


def read_positions(
    table: Table,
    roles: Roles,
    values: dict[int, Floats],
    is_in_metres: bool,
) -> Positions:
    """Convert or project the coordinates in `values`. Warns where metres look like degrees."""
    lengths = [roles[axis] for axis in "xyz" if axis in roles]
    metres = [_in_metres(table, column, values[column], lengths) for column in lengths]
    if "lat" in roles:
        return _projected(table, roles, values, metres)
    positions = np.column_stack(metres)
    unit = _unit(table, roles["x"]) or _unit(table, roles["y"])
    if unit in METRES_PER_UNIT:
        return Positions(
            positions, "metres" if METRES_PER_UNIT[unit] == 1 else f"{unit}, as metres"
        )
    if is_in_metres or table.source.coordinates or not _could_be_degrees(positions):
        return Positions(positions, "metres")
    if _looks_like_degrees(positions[:, :2], table.source.radio_range):
        table.source.warn(
            f"the coordinates look like degrees but were taken as metres; {_SET_COORDINATES}, "
            "after their order, or to metres to confirm"
        )
    elif not table.names:
        return Positions(positions, f"metres assumed (for degrees, {_SET_COORDINATES})")
    return Positions(positions, "metres assumed")


def off_the_globe(table: Table, roles: Roles, values: dict[int, Floats]) -> Mask:
    """The rows whose latitude or longitude does not exist."""
    if "lat" not in roles:
        return np.zeros(len(table), np.bool_)
    lon, lat = values[roles["lon"]], values[roles["lat"]]
    return (np.abs(lat) > 90) | (lon < -180) | (lon > 360)


def _unit(table: Table, column: int) -> str:
    return split_unit(table.names[column])[1] if table.names else ""


def _in_metres(table: Table, column: int, values: Floats, axes: list[int]) -> Floats:
    unit = _unit(table, column)
    # `x, y, z (cm)` names the unit once for all.
    stated = {_unit(table, axis) for axis in axes} & METRES_PER_UNIT.keys()
    if not unit and any(METRES_PER_UNIT[other] != 1 for other in stated):
        raise table.source.error(
            f"{table.title(column)} has no unit while another coordinate is in {min(stated)}; "
            "give each its unit in the header, as in `x (m)`"
        )
    if unit and unit not in METRES_PER_UNIT and not table.source.coordinates:
        table.source.warn(f"{table.title(column)} has no known unit and was taken as metres")
    factor = METRES_PER_UNIT.get(unit, 1.0)
    too_far = np.abs(values) > MAX_COORDINATE / factor
    table.refuse_rows(column, too_far, f", beyond the limit of {MAX_COORDINATE:g} m; check it")
    return values * factor


def _could_be_degrees(positions: Floats) -> bool:
    largest = np.abs(positions[:, :2]).max(axis=0)
    return bool(largest.min() <= 90 and largest.max() <= 360)


def _looks_like_degrees(points: Floats, radio_range: float | None) -> bool:
    """True for a tiny field far from the origin, or for one much smaller than the radio range."""
    extent = float(np.ptp(points, axis=0).max())
    if not extent or not (points % 1).any():
        return False
    is_tiny_and_far = extent < 2 and float(np.abs(points).max(axis=1).min()) > 4 * extent
    straddles_date_line = (np.abs(points) > 178).all(axis=0).any() and extent > 356
    return bool(is_tiny_and_far or straddles_date_line or (radio_range or 0) > 3 * extent)


def _projected(
    table: Table, roles: Roles, values: dict[int, Floats], heights: list[Floats]
) -> Positions:
    lon, lat = values[roles["lon"]], values[roles["lat"]]
    fix = "; check that the two are not swapped, or set coordinates to metres"
    table.refuse_rows(roles["lat"], np.abs(lat) > 90, f", not a latitude from -90 to 90{fix}")
    beyond = (lon < -180) | (lon > 360)
    table.refuse_rows(roles["lon"], beyond, f", not a longitude from -180 to 360{fix}")
    if _unit(table, roles["lat"]).startswith("rad"):
        lon, lat = np.degrees(lon), np.degrees(lat)
    lon_lat = np.column_stack([lon, lat, *heights])
    crs = local_crs(lon_lat)
    metres = project(lon_lat, crs)
    distances = np.hypot(metres[:, 0], metres[:, 1])
    farthest = int(distances.argmax())
    if (stretch := stretch_at(distances[farthest])) > _TOLERATED_STRETCH:
        table.source.warn(
            f"this node is {distances[farthest] / 1e3:,.0f} km from the middle of the network, "
            f"where maps and areas are stretched by up to {stretch:.1%} (links follow the true "
            "distance); check its position",
            table.place(farthest),
        )
    return Positions(metres, "degrees projected to metres", crs)
