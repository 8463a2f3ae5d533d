"""Positions for ns-2, ns-3 and Cooja, which number their nodes themselves."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

from wsnsim.network.readers import cooja, ns2
from wsnsim.network.writers.export import Export

_COOJA = "org.contikios.cooja"
_INTERFACES = (
    "interfaces.Position",
    "contikimote.interfaces.ContikiMoteID",
    "contikimote.interfaces.ContikiRS232",
    "contikimote.interfaces.ContikiRadio",
    "contikimote.interfaces.ContikiClock",
)
_HIGHEST_MOTE_ID = 2**16 - 1


def _notes(node: dict[str, Any]) -> dict[str, str]:
    """What the other simulator has no place for, encoded so that it is never taken for code."""
    return {
        key: quote(str(node[key]), safe="") for key in ("id", "weight", "backbone") if key in node
    }


def ns2_lines(export: Export) -> Iterator[str]:
    """A scenario as `setdest` writes one, which ns-3's Ns2MobilityHelper reads too."""
    export.warn_of_lost_links()
    if export.radio_range:
        yield f"{ns2.NOTE} network radio_range={export.radio_range}"
    for number, node in enumerate(export.nodes(in_degrees=False)):
        notes = " ".join(f"{key}={value}" for key, value in _notes(node).items())
        yield f"{ns2.NOTE} node_({number}) {notes}"
        for axis in "xyz":
            yield f"$node_({number}) set {axis.upper()}_ {node.get(axis, 0.0)}"


def cooja_lines(export: Export) -> Iterator[str]:
    """A simulation with one mote type for the backbone and one for the other nodes."""
    ids = export.network.ids
    fits = all(isinstance(node, int) and 1 <= node <= _HIGHEST_MOTE_ID for node in ids)
    numbers = list(ids) if fits else list(range(1, len(ids) + 1))
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<simconf>\n  <simulation>'
    yield "    <title>wsnsim network</title>\n    <randomseed>1</randomseed>"
    yield from _radio_medium(export, numbers)
    for kind in ("backbone", "sensor"):
        yield from _mote_type(kind)
    for number, node in zip(numbers, export.nodes(in_degrees=False), strict=True):
        notes = "".join(f' {cooja.NOTE}{key}="{value}"' for key, value in _notes(node).items())
        place = "".join(f"<{axis}>{node.get(axis, 0.0)}</{axis}>" for axis in "xyz")
        kind = "backbone" if node.get("backbone") else "sensor"
        yield f"    <mote{notes}>"
        for interface, setting in zip(_INTERFACES, (place, f"<id>{number}</id>"), strict=False):
            yield f"      <interface_config>{_COOJA}.{interface}{setting}</interface_config>"
        yield f"      <motetype_identifier>{kind}</motetype_identifier>\n    </mote>"
    yield "  </simulation>\n</simconf>"


def _radio_medium(export: Export, numbers: list[Any]) -> Iterator[str]:
    if export.radio_range:
        yield f"    <radiomedium>\n      {_COOJA}.radiomediums.UDGM"
        yield f"      <transmitting_range>{export.radio_range}</transmitting_range>"
        yield f"      <interference_range>{2 * export.radio_range}</interference_range>"
    else:
        yield f"    <radiomedium>\n      {_COOJA}.radiomediums.DirectedGraphMedium"
        for link in export.links:
            for tail, head in (link, link[::-1]):
                yield (
                    f"      <edge><source>{numbers[tail]}</source>"
                    f"<dest>{_COOJA}.radiomediums.DGRMDestinationRadio"
                    f"<radio>{numbers[head]}</radio><ratio>1.0</ratio></dest></edge>"
                )
    yield "    </radiomedium>"


def _mote_type(kind: str) -> Iterator[str]:
    yield f"    <motetype>\n      {_COOJA}.contikimote.ContikiMoteType"
    yield f"      <identifier>{kind}</identifier>\n      <description>{kind}</description>"
    yield "      <source>[CONTIKI_DIR]/examples/hello-world/hello-world.c</source>"
    yield "      <commands>make hello-world.cooja TARGET=cooja</commands>"
    for interface in _INTERFACES:
        yield f"      <moteinterface>{_COOJA}.{interface}</moteinterface>"
    yield "    </motetype>"
