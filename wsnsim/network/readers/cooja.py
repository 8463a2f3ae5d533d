"""Cooja simulations: the motes and the radio medium. Scripts and commands are never run."""

from urllib.parse import unquote
from xml.etree.ElementTree import Element

from wsnsim.network.readers.content import Content, Source, Table, on_lines
from wsnsim.network.readers.markup import stream

# What Cooja has no place for, wsnsim writes in attributes of the mote.
NOTE = "wsnsim_"


def read_cooja(source: Source, text: str) -> Content:
    motes: list[dict[str, str]] = []
    mote_lines: list[int] = []
    links: list[tuple[str, str, int]] = []
    ranges: list[str] = []

    def on_mote(mote: Element, line: int, ancestors: list[Element]) -> None:
        # Plugins have `mote` elements too. Newer files keep each mote inside its type.
        if [parent.tag for parent in ancestors[1:]] in (["simulation"], ["simulation", "motetype"]):
            motes.append(_record(mote))
            mote_lines.append(line)

    def on_edge(edge: Element, line: int, ancestors: list[Element]) -> None:
        is_lost = (edge.findtext("dest/ratio") or edge.findtext("ratio") or "1").strip(
            "0. \n"
        ) == ""
        if ancestors[-1].tag == "radiomedium" and not is_lost:
            head = edge.findtext("dest/radio") or edge.findtext("dest", "")
            links.append((edge.findtext("source", "").strip(), head.strip(), line))

    def on_range(reach: Element, line: int, ancestors: list[Element]) -> None:
        if ancestors[-1].tag == "radiomedium":
            ranges.append((reach.text or "").strip())

    stream(source, text, {"mote": on_mote, "edge": on_edge, "transmitting_range": on_range})
    if not motes:
        raise source.error("its simulation has no motes; add some in Cooja and save it again")
    own_ids = {mote.get("id", "").strip(): mote.get(f"{NOTE}id") for mote in motes}
    for mote in motes:
        mote |= {key.removeprefix(NOTE): mote.pop(key) for key in list(mote) if NOTE in key}
    ends = [[own_ids.get(link[0]) or link[0] for link in links]]
    ends.append([own_ids.get(link[1]) or link[1] for link in links])
    return Content(
        "Cooja simulation",
        Table.from_records(source, motes, on_lines(mote_lines)),
        Table(source, [], ends, on_lines([link[2] for link in links])) if links else None,
        radio_range=ranges[0] if ranges else None,
        is_directed=True,
        is_in_metres=True,
    )


def _record(mote: Element) -> dict[str, str]:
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
    return record | {key: unquote(value) for key, value in mote.items() if key.startswith(NOTE)}
