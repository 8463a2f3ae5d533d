"""Cooja simulations: the motes and the radio medium. Scripts and commands are never run."""

import logging
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from wsnsim.io.content import Content, ListedLink, Source, Table, on_lines, settings_in
from wsnsim.io.file_format import Export, FileFormat, encoded_notes
from wsnsim.io.syntax.xml_stream import stream_elements
from wsnsim.network.network import placed

# What Cooja has no place for, wsnsim writes in attributes of the mote.
_NOTE = "wsnsim_"
_COOJA = "org.contikios.cooja"
_INTERFACES = (
    "interfaces.Position",
    "contikimote.interfaces.ContikiMoteID",
    "contikimote.interfaces.ContikiRS232",
    "contikimote.interfaces.ContikiRadio",
    "contikimote.interfaces.ContikiClock",
)
_HIGHEST_MOTE_ID = 2**16 - 1
# Cooja saves this strength for every link whose strength was never set.
_DEFAULT_SIGNALS = {"", "-10", "-10.0"}


def read_cooja(source: Source, text: str) -> Content:
    """The motes, and the radio medium's range or its list of links."""
    motes: list[dict[str, str]] = []
    mote_lines: list[int] = []
    links: list[ListedLink] = []
    measured: dict[str, list[str]] = {"pdr": [], "rssi": []}
    settings: dict[str, str] = {}

    def on_mote(mote: Element, line: int, ancestors: list[Element]) -> None:
        # Plugins have `mote` elements too. Newer files keep each mote inside its type.
        if [parent.tag for parent in ancestors[1:]] in (["simulation"], ["simulation", "motetype"]):
            motes.append(_record(mote))
            mote_lines.append(line)

    def on_edge(edge: Element, line: int, ancestors: list[Element]) -> None:
        if ancestors[-1].tag == "radiomedium":
            ratio = edge.findtext("dest/ratio") or edge.findtext("ratio") or "1"
            measured["pdr"].append(ratio.strip())
            measured["rssi"].append(edge.findtext("dest/signal", "").strip())
            head = edge.findtext("dest/radio") or edge.findtext("dest", "")
            links.append((edge.findtext("source", "").strip(), head.strip(), line))

    def on_medium(medium: Element, line: int, ancestors: list[Element]) -> None:
        settings.update(settings_in({key.removeprefix(_NOTE): v for key, v in medium.items()}))
        if (radio_range := medium.findtext("transmitting_range")) is not None:
            settings.setdefault("radio_range", radio_range.strip())

    stream_elements(source, text, {"mote": on_mote, "edge": on_edge, "radiomedium": on_medium})
    if not motes:
        raise source.error("its simulation has no motes; add some in Cooja and save it again")
    # In a file that wsnsim wrote, the network's own ids replace Cooja's mote numbers.
    own_ids = {mote.get("id", "").strip(): mote.get(f"{_NOTE}id") for mote in motes}
    links = [(own_ids.get(u) or u, own_ids.get(v) or v, line) for u, v, line in links]
    for mote in motes:
        mote |= {key.removeprefix(_NOTE): mote.pop(key) for key in list(mote) if _NOTE in key}
    if set(measured["rssi"]) <= _DEFAULT_SIGNALS:
        del measured["rssi"]
        if "min_pdr" not in settings and _are_plain(links, measured["pdr"]):
            del measured["pdr"]
    return Content(
        "Cooja simulation",
        Table.of_nodes(source, motes, on_lines(mote_lines)),
        Table.of_links(source, links, attributes=measured) if links else None,
        settings=settings,
        is_directed=True,
        is_in_metres=True,
    )


def _are_plain(links: list[ListedLink], ratios: list[str]) -> bool:
    """Whether every link is perfect in both directions, so that there is no quality to keep."""
    pairs = {(tail, head) for tail, head, _ in links}
    return set(ratios) <= {"1", "1.0"} and all((head, tail) in pairs for tail, head in pairs)


def _record(mote: Element) -> dict[str, str]:
    """A mote's cells. Older files give its position in elements, newer ones in attributes."""
    record = {"x": "", "y": "", "z": "0"}
    for interface in mote.findall("interface_config"):
        kind = (interface.text or "").strip()
        if kind.endswith("Position"):
            place = interface.find("pos")
            given = {axis.tag: axis.text or "" for axis in interface}
            given = given if place is None else place.attrib
            record |= {axis: given[axis] for axis in "xyz" if axis in given}
        elif (number := interface.findtext("id")) is not None:
            record["id"] = number
    return record | {key: unquote(value) for key, value in mote.items() if key.startswith(_NOTE)}


def cooja_lines(export: Export) -> Iterator[str]:
    """A simulation with one mote type for the backbone and one for the other nodes."""
    ids = export.network.ids
    are_mote_ids = all(isinstance(node, int) and 1 <= node <= _HIGHEST_MOTE_ID for node in ids)
    numbers = list(ids) if are_mote_ids else list(range(1, len(ids) + 1))
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<simconf>\n  <simulation>'
    yield "    <title>wsnsim network</title>\n    <randomseed>1</randomseed>"
    # Cooja cannot load a file without the motes' start-up delay. One second is its default.
    yield "    <motedelay_us>1000000</motedelay_us>"
    yield from _radio_medium(export, numbers)
    yield "    <events>\n      <logoutput>40000</logoutput>\n    </events>"
    if unplaced := int((~placed(export.network)).sum()):
        logging.getLogger("wsnsim").warning(
            "Cooja needs a position for every mote, so the %d without one stand at (0, 0)", unplaced
        )
    for kind in ("backbone", "sensor"):
        yield from _mote_type(kind)
    for number, node in zip(numbers, export.nodes(in_degrees=False), strict=True):
        notes = "".join(f' {_NOTE}{key}="{value}"' for key, value in encoded_notes(node).items())
        if node["x"] is None:
            notes += "".join(f' {_NOTE}{axis}=""' for axis in "xyz")
            node |= dict.fromkeys("xyz", 0.0)
        place = "".join(f"<{axis}>{node.get(axis, 0.0)}</{axis}>" for axis in "xyz")
        kind = "backbone" if node.get("backbone") else "sensor"
        yield f"    <mote{notes}>"
        for interface, setting in zip(_INTERFACES, (place, f"<id>{number}</id>"), strict=False):
            yield f"      <interface_config>{_COOJA}.{interface}{setting}</interface_config>"
        yield f"      <motetype_identifier>{kind}</motetype_identifier>\n    </mote>"
    yield "  </simulation>\n</simconf>"


def _radio_medium(export: Export, numbers: list[Any]) -> Iterator[str]:
    """Cooja's unit disk graph medium (UDGM) if a range gives the links, or else a list of them."""
    if radio_range := export.range_in_metres:
        yield f"    <radiomedium>\n      {_COOJA}.radiomediums.UDGM"
        yield f"      <transmitting_range>{radio_range}</transmitting_range>"
        yield f"      <interference_range>{2 * radio_range}</interference_range>"
        yield "      <success_ratio_tx>1.0</success_ratio_tx>"
        yield "      <success_ratio_rx>1.0</success_ratio_rx>"
    else:
        thresholds = export.settings if export.quality else {}
        notes = "".join(f' {_NOTE}{key}="{value}"' for key, value in thresholds.items())
        yield f"    <radiomedium{notes}>\n      {_COOJA}.radiomediums.DirectedGraphMedium"
        for sender, receiver, pdr, rssi in export.directions():
            signal = "" if rssi is None else f"<signal>{rssi}</signal>"
            yield (
                f"      <edge><source>{numbers[sender]}</source>"
                f"<dest>{_COOJA}.radiomediums.DGRMDestinationRadio"
                f"<radio>{numbers[receiver]}</radio><ratio>{pdr}</ratio>{signal}</dest></edge>"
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


FORMAT = FileFormat(
    "Cooja",
    "cooja",
    read_cooja,
    xml_root="simconf",
    node_marks={"<x>": 1, "<pos ": 1},
    write=cooja_lines,
    suffixes=(".csc",),
)
