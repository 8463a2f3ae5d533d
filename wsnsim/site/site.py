"""From a `network` block to networks: reading its files, and placing, weighting and linking."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from wsnsim.core.arrays import Nodes, nodes_of
from wsnsim.core.errors import InputError, listing
from wsnsim.core.options import NodeName, checked_whole
from wsnsim.core.seeds import random_stream
from wsnsim.io.options import ReadOptions
from wsnsim.io.reading import has_own_links, read_nodes
from wsnsim.network.area import Area
from wsnsim.network.links import refuse_crowding
from wsnsim.network.network import Network, NodeId, relink, unlinked, with_internal
from wsnsim.network.placements import Grid
from wsnsim.network.projection import local_crs
from wsnsim.network.weights import UnitWeights
from wsnsim.site.settings import Near, NetworkSettings
from wsnsim.site.shapes import Shape, point_in_metres
from wsnsim.site.unused_settings import unused_keys, unused_shapes

_log = logging.getLogger("wsnsim")


@dataclass(frozen=True, eq=False)
class Site:
    """The settings with their files read, from which any worker can draw the network."""

    settings: NetworkSettings
    area: Area | None
    given: Network | None
    """The file's network; None for a placement."""
    crs: str | None = None
    """The projection of a placement whose region is in degrees."""

    @property
    def ids(self) -> Sequence[NodeId]:
        return self.given.ids if self.given else range(self.settings.nodes or 0)

    @property
    def has_positions(self) -> bool:
        return self.area is not None

    @property
    def known_sinks(self) -> set[str]:
        """The ids, as text, of the nodes that are sinks in every deployment."""
        if self.given and self.settings.if_infeasible != "largest_block":
            return {str(node) for node in self.given.internal.ids_of(self.sinks_in(self.given))}
        return {sink for sink in self.settings.sink if isinstance(sink, NodeName)}

    def draw(self, seed: int, attempt: int = 0) -> Network:
        """The nodes, weighted and linked. The range plays no part in where they land."""
        settings, network = self.settings, self.given
        if network is None:
            assert settings.placement and settings.nodes and settings.range and self.area
            rng = random_stream(seed, "placement", attempt)
            nodes = unlinked(settings.placement.place(settings.nodes, self.area, rng))
            network = relink(with_internal(nodes, area=self.area, crs=self.crs), settings.range)
        if settings.weights is None:
            return network
        return settings.weights.apply(network, random_stream(seed, "weights"))

    def sinks_in(self, network: Network) -> Nodes:
        """The numbers of the sinks in one drawn network."""
        names: list[NodeId] = []
        for sink in self.settings.sink:
            if isinstance(sink, NodeName):
                names.append(sink)
            elif isinstance(sink, Near):
                point = point_in_metres(sink.near, *network.internal.frame)
                names.append(network.nearest_node(point))
            else:
                names.append(network.nearest_node())
        return np.unique(network.internal.numbers_of(names))


def load_site(settings: NetworkSettings) -> Site:
    """Read the block's files. Raises InputError where they and the settings do not fit."""
    for message in unused_keys(settings):
        _log.warning("%s", message)
    if settings.file is None:
        assert settings.region and settings.nodes and settings.range
        crs = _projection_for(settings.region, settings.coordinates)
        region = settings.region.geometry(crs)
        refuse_crowding(settings.nodes, region.bounds, settings.range)
        return Site(settings, _area(settings, region, crs, extent=region), None, crs)
    columns: dict[Any, Any] = dict(settings.columns or {})
    if settings.weights and settings.weights.file_column:
        columns["weight"] = settings.weights.file_column
    options = {key: getattr(settings, key) for key in ReadOptions.model_fields}
    network = read_nodes(settings.file, settings.range, **options | {"columns": columns})
    network = _with_links(settings, _with_area(settings, network))
    return Site(settings, network.internal.area, network)


def _projection_for(region: Shape, coordinates: str | None) -> str | None:
    """GeoJSON is in degrees by its standard, but people also write floor plans in it."""
    if not region.is_lon_lat or coordinates == "metres":
        return None
    crs = local_crs(shapely.get_coordinates(region.geometry()))
    left, bottom, right, top = region.geometry(crs).bounds
    _log.info("the region is in degrees, and spans %.0f x %.0f m", right - left, top - bottom)
    return crs


def _area(settings: NetworkSettings, region: Any, crs: str | None, extent: Any) -> Area:
    """The region with its obstacles. `extent` holds the region and every node."""
    shapes = filter(None, (settings.region, *settings.obstacles))
    if not crs and settings.coordinates != "metres" and any(shape.is_lon_lat for shape in shapes):
        _log.warning(
            "the nodes are in metres, so GeoJSON shapes were read as metres too and not as "
            "degrees; `coordinates: metres` confirms it"
        )
    obstacles = shapely.union_all([shape.geometry(crs, extent) for shape in settings.obstacles])
    area = Area(region, obstacles, settings.obstacles_block_links)
    if region.area and not area.free.area:
        raise InputError("the obstacles cover the whole region; shrink them or widen it")
    for message in unused_shapes(settings, area, crs, extent):
        _log.warning("%s", message)
    return area


def _with_area(settings: NetworkSettings, network: Network) -> Network:
    """A file's network with the region and the obstacles of the settings."""
    if network.positions is None or network.internal.area is None:
        keys = [key for key in ("region", "obstacles", "sensing_range") if getattr(settings, key)]
        if keys:
            raise InputError(f"{settings.file} has no coordinates; remove `{keys[0]}`")
        return network
    crs, bounding_box = network.internal.crs, network.internal.area.region
    region = settings.region.geometry(crs, bounding_box) if settings.region else bounding_box
    extent = shapely.GeometryCollection([region, bounding_box]).convex_hull
    area = _area(settings, region, crs, extent)
    x, y = network.positions[:, :2].T
    if len(inside := nodes_of(shapely.contains_xy(area.obstacles, x, y))):
        raise InputError(
            f"obstacles hold no nodes, but node {listing(network.internal.ids_of(inside))} of "
            f"{settings.file} lies inside one; move the obstacle or remove the node"
        )
    if settings.region and not shapely.intersects_xy(region, x, y).any():
        raise InputError(
            f"no node of {settings.file} lies in the region; leave `region` out, or move it to "
            f"x from {x.min():g} to {x.max():g} and y from {y.min():g} to {y.max():g}"
        )
    return with_internal(network, area=area)


def _with_links(settings: NetworkSettings, network: Network) -> Network:
    """A file's network with its own links, or else with those in range."""
    if has_own_links(network):
        for key, stated in (
            ("range", settings.range),
            ("obstacles_block_links", settings.obstacles_block_links),
            ("if_infeasible: raise_range", settings.if_infeasible == "raise_range"),
        ):
            if stated:
                raise InputError(f"{settings.file} lists its own links; remove `{key}`")
        return network
    radio_range = settings.range or network.radio_range
    if radio_range is None:
        raise InputError(f"{settings.file} gives no radio range; add one, such as `range: 10`")
    return relink(network, radio_range)


def place_nodes(
    nodes: int,
    radio_range: float,
    *,
    placement: Any = "uniform",
    region: Any = (100, 100),
    obstacles: Any = (),
    obstacles_block_links: bool = False,
    weights: Any = None,
    seed: int = 0,
) -> Network:
    """Scatter nodes over a region, and link those in range. The network need not be connected.

    The keywords are those of a scenario's `network` block.

    Parameters
    ----------
    nodes
        How many to place. Their ids count from 0.
    radio_range
        Nodes at most this many metres apart are linked.
    placement
        `uniform`, `grid`, `poisson_disc`, `clustered` or a registered name. A mapping such as
        `{"model": "grid", "jitter": 2}` gives it options.
    region
        A pair (width, height) in metres, a shapely polygon, or a shape as a scenario writes it.
    obstacles
        A shape, or a list of shapes, that hold no nodes.
    obstacles_block_links
        Whether a link is lost if it passes through an obstacle, or leaves a concave region.
    weights
        `unit`, `random` or `battery`, or a mapping with its options. Defaults to 1 for each node.
    seed
        The same seed gives the same positions, whatever the range.

    Returns
    -------
    Network

    Raises
    ------
    InputError
        If a setting is not valid, the nodes do not fit, or they would have too many links.

    Examples
    --------
    >>> place_nodes(9, radio_range=10, placement="grid", region=(30, 30))
    <Network: 9 nodes, 12 links, range 10 m>
    """
    settings = NetworkSettings.parse(
        {
            "nodes": nodes,
            "range": radio_range,
            "placement": placement,
            "region": region,
            "obstacles": obstacles,
            "obstacles_block_links": obstacles_block_links,
            "weights": weights,
        }
    )
    is_lattice = isinstance(settings.placement, Grid) and not settings.placement.jitter
    if (
        checked_whole("seed", seed, 0)
        and is_lattice
        and isinstance(settings.weights, UnitWeights | None)
    ):
        _log.warning("nothing is random in a grid without `jitter`, so `seed` has no effect")
    return load_site(settings).draw(int(seed))
