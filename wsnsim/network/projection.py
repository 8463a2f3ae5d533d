"""Latitude and longitude to metres, and back."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from wsnsim.core.arrays import Floats

_EARTH_RADIUS_M = 6_371_000


def local_crs(lon_lat: Floats) -> str:
    """An azimuthal equidistant projection about the middle of the points, as a PROJ string.

    The middle is taken on the globe, so the date line and the poles are places like any other.
    """
    x, y, z = unit_vectors(lon_lat).mean(axis=0)
    middle = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return f"+proj=aeqd +lon_0={middle[0]:.6f} +lat_0={middle[1]:.6f} +ellps=WGS84 +units=m"


def unit_vectors(lon_lat: Floats) -> Floats:
    """Each point's direction from the centre of the Earth, as a row (x, y, z) of length 1."""
    lon, lat = np.radians(lon_lat[:, :2]).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def stretch_at(distance: float) -> float:
    """The greatest relative error of a length that lies `distance` metres from the middle."""
    # At an angle c from the middle, the projection stretches lengths by up to c / sin(c).
    return float(1 / max(np.sinc(distance / (np.pi * _EARTH_RADIUS_M)), 1e-3) - 1)


@lru_cache(maxsize=8)
def _projection(crs: str) -> Any:
    from pyproj import Proj

    return Proj(crs)


def project(lon_lat: Floats, crs: str) -> Floats:
    """Rows of longitude and latitude as metres east and north. A third column is kept."""
    return np.column_stack([*_projection(crs)(lon_lat[:, 0], lon_lat[:, 1]), lon_lat[:, 2:]])


def unproject(positions: Floats, crs: str) -> Floats:
    """The inverse of `project`."""
    lon_lat = _projection(crs)(positions[:, 0], positions[:, 1], inverse=True)
    return np.column_stack([*lon_lat, positions[:, 2:]])


def to_metres(geometry: Any, crs: str) -> Any:
    """A shapely geometry in longitude and latitude, projected to a network's plane."""
    return shapely.transform(geometry, lambda lon_lat: project(lon_lat, crs))
