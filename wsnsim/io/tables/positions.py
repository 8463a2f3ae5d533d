"""Positions in metres from a table's coordinates, whatever their unit."""

from dataclasses import dataclass

import numpy as np

from wsnsim.arrays import Floats, Mask
from wsnsim.io.content import Table, quoted
from wsnsim.io.tables.column_names import DEGREES, METRES_IN, split_unit
from wsnsim.io.tables.column_roles import Roles
from wsnsim.limits import MAX_COORDINATE
from wsnsim.network.projection import local_crs, project, stretch_at

_OVERRIDE = "set coordinates to latlon or lonlat"
_TOLERATED_STRETCH = 1e-3


@dataclass(frozen=True)
class Positions:
    metres: Floats
    units: str
    """What the file's coordinates were taken for."""
    crs: str | None = None


def with_degrees_settled(table: Table, roles: Roles) -> Roles:
    """The roles with x and y as lat and lon, or the reverse, where an option or a unit says so."""
    said = table.source.options.coordinates
    renamed = {}
    if "x" in roles and (said == "lonlat" or (not said and _unit(table, roles["x"]) in DEGREES)):
        renamed = {"x": "lon", "y": "lat"}
    elif said == "latlon":
        renamed = {"x": "lat", "y": "lon"}
    elif said == "metres":
        renamed = {"lon": "x", "lat": "y"}
    return {renamed.get(role, role): column for role, column in roles.items()}


def refuse_rows(table: Table, column: int, faulty: Mask, why: str) -> None:
    if faulty.any():
        row = int(faulty.argmax())
        cell = table.columns[column][row]
        raise table.error(
            f"{table.title(column)} is {quoted(cell) if cell else 'missing'}{why}", row
        )


def read_positions(
    table: Table,
    roles: Roles,
    values: dict[int, Floats],
    radio_range: float | None,
    is_in_metres: bool,
) -> Positions:
    lengths = [roles[axis] for axis in "xyz" if axis in roles]
    metres = [_in_metres(table, column, values[column], lengths) for column in lengths]
    if "lat" in roles:
        return _projected(table, roles, values, metres)
    positions = np.column_stack(metres)
    unit = _unit(table, roles["x"]) or _unit(table, roles["y"])
    if unit in METRES_IN:
        return Positions(positions, "metres" if METRES_IN[unit] == 1 else f"{unit}, as metres")
    if is_in_metres or table.source.options.coordinates or not _could_be_degrees(positions):
        return Positions(positions, "metres")
    if _looks_like_degrees(positions[:, :2], radio_range):
        table.source.warn(
            f"the coordinates look like degrees but were taken as metres; {_OVERRIDE}, after "
            "their order, or to metres to confirm"
        )
    elif not table.names:
        return Positions(positions, f"metres assumed (for degrees, {_OVERRIDE})")
    return Positions(positions, "metres assumed")


def _unit(table: Table, column: int) -> str:
    return split_unit(table.names[column])[1] if table.names else ""


def _in_metres(table: Table, column: int, values: Floats, axes: list[int]) -> Floats:
    unit = _unit(table, column)
    # `x, y, z (cm)` names the unit once for all.
    stated = {_unit(table, axis) for axis in axes} & METRES_IN.keys()
    if not unit and any(METRES_IN[other] != 1 for other in stated):
        raise table.source.error(
            f"{table.title(column)} has no unit while another coordinate is in {min(stated)}; "
            "give each its unit in the header, as in `x (m)`"
        )
    if unit and unit not in METRES_IN and not table.source.options.coordinates:
        table.source.warn(f"{table.title(column)} has no known unit and was taken as metres")
    factor = METRES_IN.get(unit, 1.0)
    too_far = np.abs(values) > MAX_COORDINATE / factor
    refuse_rows(table, column, too_far, f", beyond the limit of {MAX_COORDINATE:g} m; check it")
    return values * factor


def _could_be_degrees(positions: Floats) -> bool:
    reach = np.abs(positions[:, :2]).max(axis=0)
    return bool(reach.min() <= 90 and reach.max() <= 360)


def _looks_like_degrees(points: Floats, radio_range: float | None) -> bool:
    """A speck far from the origin, or a field that a range in metres would dwarf."""
    extent = float(np.ptp(points, axis=0).max())
    if not extent or not (points % 1).any():
        return False
    is_speck = extent < 2 and float(np.abs(points).max(axis=1).min()) > 4 * extent
    straddles_date_line = (np.abs(points) > 178).all(axis=0).any() and extent > 356
    return bool(is_speck or straddles_date_line or (radio_range or 0) > 3 * extent)


def _projected(
    table: Table, roles: Roles, values: dict[int, Floats], heights: list[Floats]
) -> Positions:
    lon, lat = values[roles["lon"]], values[roles["lat"]]
    fix = "; check that the two are not swapped, or set coordinates to metres"
    refuse_rows(table, roles["lat"], np.abs(lat) > 90, f", not a latitude from -90 to 90{fix}")
    beyond = (lon < -180) | (lon > 360)
    refuse_rows(table, roles["lon"], beyond, f", not a longitude from -180 to 360{fix}")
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
            f"where the projection lengthens distances by up to {stretch:.1%}; check its position",
            table.place(farthest),
        )
    return Positions(metres, "degrees projected to metres", crs)
