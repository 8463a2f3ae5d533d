"""The options that say how to read a network and its site, which several commands share.

The functions here take a command's arguments by name, as its context holds them.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from wsnsim.core.arrays import Nodes
    from wsnsim.network.network import Network

_SITE_OPTIONS = ("sinks", "sinks_at", "sinks_wired", "region", "obstacles", "no_walls")

NetworkFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="Node positions or links, in any supported format.")
]
Range = Annotated[
    str | None,
    typer.Option("--range", metavar="R", help="Radio range in metres, unless the file has links."),
]
Columns = Annotated[
    str | None,
    typer.Option(metavar="ROLE=COLUMN,...", help="Columns by name or number: id=mac,x=2,y=3."),
]
Coordinates = Annotated[
    str | None,
    typer.Option(metavar="KIND", help="metres, latlon or lonlat, if the file is unclear."),
]
Flatten = Annotated[bool, typer.Option("--flatten", help="Ignore the file's z.")]
Format = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The file's format, if it is taken for another."),
]
Links = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A second file, with the nodes' links.")
]
MinPdr = Annotated[
    str | None,
    typer.Option(
        metavar="P", help="The delivery ratio that a link needs both ways.  [default: 0.5]"
    ),
]
MinRssi = Annotated[
    str | None,
    typer.Option(metavar="DBM", help="The same, for signal strengths.  [default: -95]"),
]
SkipInvalid = Annotated[
    bool,
    typer.Option("--skip-invalid", help="Leave out unplaced nodes and links to unknown nodes."),
]
Where = Annotated[
    str | None,
    typer.Option(metavar="COLUMN=VALUE,...", help="Read only the rows with these values."),
]
Sinks = Annotated[
    list[str] | None,
    typer.Option("--sink", metavar="ID", help="The gateway, or `center`. May be repeated."),
]
SinksAt = Annotated[
    list[str] | None,
    typer.Option("--sink-at", metavar="X,Y", help="Add a gateway there. May be repeated."),
]
SinksWired = Annotated[
    bool, typer.Option("--sinks-wired", help="The gateways reach each other without their radios.")
]
Obstacles = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="Shapes that stop links: corners, WKT or GeoJSON."),
]
Region = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="The site's outline, likewise; or a size such as 40x30."),
]
NoWalls = Annotated[
    bool, typer.Option("--no-walls", help="Links pass through obstacles and the outline.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Fixes the result.")]


def reading(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for `read_network`."""
    from wsnsim.io.options import ReadOptions, checked_range

    named = {key: value for key, value in arguments.items() if key in ReadOptions.model_fields}
    return named | {"radio_range": checked_range(arguments["radio_range"])}


def with_site(network: "Network", arguments: Mapping[str, Any]) -> tuple["Network", "Nodes"]:
    """The network among its walls, and the numbers of its sinks."""
    from wsnsim.site.named_file import on_site

    named = {key: arguments[key] for key in _SITE_OPTIONS if arguments[key]}
    return on_site(network, Path(arguments["file"]), coordinates=arguments["coordinates"], **named)


def input_files(arguments: Mapping[str, Any]) -> list[Path]:
    """The files that a command reads, and so must not write."""
    from wsnsim.site.named_file import existing_file

    typed = [arguments["file"], arguments["links"], arguments["region"]]
    typed += arguments["obstacles"] or ()
    return [path for name in typed if name and (path := existing_file(name))]
