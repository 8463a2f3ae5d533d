"""A file's network with the sinks and the floor plan that a command names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from wsnsim.core.arrays import Nodes
from wsnsim.core.errors import InputError
from wsnsim.core.log import log
from wsnsim.core.options import NodeName
from wsnsim.io.reading import connectedness, has_own_links
from wsnsim.network.area import Area
from wsnsim.network.changes import with_added_nodes, with_backhaul
from wsnsim.network.network import Network, relink, with_internal
from wsnsim.site.settings import NetworkSettings
from wsnsim.site.shapes import Shape
from wsnsim.site.sinks import CENTER, At, find_sinks
from wsnsim.site.site import with_area
from wsnsim.site.unused_settings import sinks_beyond_walls

_CENTRES = ("center", "centre")
_RELATIVE = "; paths are relative to the scenario file"


def on_site(
    network: Network,
    file: Path,
    *,
    sinks: Sequence[str] = (),
    sinks_at: Sequence[str] = (),
    sinks_wired: bool = False,
    region: str | None = None,
    obstacles: Sequence[str] = (),
    no_walls: bool = False,
    coordinates: str | None = None,
) -> tuple[Network, Nodes]:
    """The network that was read from `file`, linked among its walls, and its sinks' numbers.

    The arguments are the command's options as they were typed.
    """
    _refuse_what_cannot_apply(network, file, sinks_at, region, obstacles, no_walls)
    names = [name for typed in sinks for name in _sink_names(typed, network)]
    added = [_added_sink(typed) for typed in sinks_at]
    given = len(network)
    if region or obstacles or added:
        # Each part is checked by itself, so that its mistakes name the option and not a key.
        settings = NetworkSettings.model_construct(
            file=file,
            coordinates=coordinates,
            region=_shape(region, "--region") if region else None,
            obstacles=tuple(_shape(typed, "--obstacles") for typed in obstacles),
            sink=tuple(added),
        )
        network = _on_ground(network, settings, no_walls)
    known = network.internal.number_by_id
    chosen = [
        CENTER if name not in known and name.lower() in _CENTRES else NodeName(name)
        for name in names
    ]
    numbers = find_sinks(network, chosen, network.ids[given:])
    if sinks_wired:
        if len(numbers) < 2:
            raise InputError("--sinks-wired joins several sinks; name two or more, or leave it out")
        network = with_backhaul(network, numbers)
    return network, numbers


def _refuse_what_cannot_apply(
    network: Network,
    file: Path,
    sinks_at: Sequence[str],
    region: str | None,
    obstacles: Sequence[str],
    no_walls: bool,
) -> None:
    if no_walls and not (region or obstacles):
        raise InputError("--no-walls says that --obstacles and --region stop no links; give one")
    for flag, typed in (("--region", region), ("--obstacles", obstacles), ("--sink-at", sinks_at)):
        if typed and network.positions is None:
            raise InputError(f"{file} has no coordinates; leave out {flag}")
    if sinks_at and has_own_links(network):
        raise InputError(
            "the links are given and do not follow from a range, so those of a sink added with "
            "--sink-at cannot be known; name one of the nodes with --sink"
        )


def _on_ground(network: Network, settings: NetworkSettings, no_walls: bool) -> Network:
    """The network with its region, its obstacles and the added sinks."""
    links_are_given, before = has_own_links(network), network.link_count
    network, points = with_area(settings, network)
    area = network.internal.area
    assert area is not None
    if links_are_given:
        if settings.region or settings.obstacles:
            log.warning("the links are given, so obstacles and the region only appear on maps")
        return network
    if area.has_obstructions and not no_walls:
        network = with_internal(network, area=replace(area, blocks_links=True))
        assert network.radio_range
        network = relink(network, network.radio_range)
        lost = f"{before - network.link_count:,} of the {before:,} links"
        log.info("walls stop %s: %s", lost, connectedness(network))
        for message in sinks_beyond_walls(area, points):
            log.warning("%s", message)
    if not points:
        return network
    network = with_added_nodes(network, points)
    for sink, (x, y) in zip(network.ids[-len(points) :], points, strict=True):
        log.info("added the sink %s at x = %.6g m, y = %.6g m", sink, x, y)
    if settings.region:
        return network
    # New nodes may be needed on the way to a sink that stands apart from the others.
    assert network.positions is not None and network.internal.area
    box = Area.around(network.positions).region
    return with_internal(network, area=replace(network.internal.area, region=box))


def _sink_names(typed: str, network: Network) -> list[str]:
    """One id, or several with commas between them."""
    if typed in network.internal.number_by_id:
        return [typed]
    if names := [name.strip() for name in typed.split(",") if name.strip()]:
        return names
    raise InputError("--sink is empty; give the id of the gateway")


def _added_sink(typed: str) -> At:
    try:
        return At.parse({"at": [part.strip() for part in typed.strip("()[] ").split(",")]})
    except InputError:
        raise InputError(
            f"--sink-at takes a point such as 12.5,40 or 41ft,130ft, not {typed[:40]!r}"
        ) from None


def existing_file(typed: str) -> Path | None:
    """The file that an option names, or None if the text is no file's name."""
    try:
        path = Path(typed).expanduser()
        return path if path.is_file() else None
    except (OSError, RuntimeError):
        return None


def _shape(typed: str, flag: str) -> Shape:
    """A file of polygons, or else a rectangle or WKT."""
    path = existing_file(typed)
    written: Any = {"file": path} if path else typed
    try:
        return Shape.parse(written)
    except InputError as error:
        reason = str(error).removeprefix("file: ").removesuffix(_RELATIVE)
        raise InputError(f"{flag}: {reason}") from None
