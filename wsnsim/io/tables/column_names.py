"""What a column's name says about its role and its unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from wsnsim.core.units import LENGTH
from wsnsim.network.measurement_names import PDR_NAMES, RSSI_NAMES

METRES_PER_UNIT = (
    LENGTH.factors
    | dict.fromkeys(["meter", "meters", "metre", "metres"], 1.0)
    | dict.fromkeys(["kilometers", "kilometres"], 1e3)
    | dict.fromkeys(["centimeters", "centimetres"], 1e-2)
    | dict.fromkeys(["millimeters", "millimetres"], 1e-3)
    | dict.fromkeys(["feet", "foot"], 0.3048)
    | dict.fromkeys(["in", "inch", "inches"], 0.0254)
    | dict.fromkeys(["yd", "yards"], 0.9144)
    | dict.fromkeys(["mi", "miles"], 1609.344)
)
DEGREE_UNITS = ("°", "deg", "degree", "degrees", "decimal degrees", "dd")

# These words may stand around the name of a coordinate without changing its meaning.
_FILLER = (
    "(?:node|mote|sensor|station|site|device|gps|geo|utm|wgs84|decimal|local|point|axis|"
    "pos|position|coord|coords|coordinate|coordinates|loc|location)*"
)
_NODE = "(?:node|mote|sensor|station|device|vertex)"
_END = "(?:node|vertex|id|mac)*"
# A role's patterns, likeliest first, match a name with its case, spaces and punctuation gone.
_PATTERNS = {
    "x": ["x", f"{_FILLER}x{_FILLER}", f"{_FILLER}east(?:ing)?"],
    "y": ["y", f"{_FILLER}y{_FILLER}", f"{_FILLER}north(?:ing)?"],
    "z": ["z", f"{_FILLER}z{_FILLER}", f"{_FILLER}(?:alt|altitude|elev|elevation)"],
    "lat": ["lat|latitude", f"{_FILLER}(?:lat|latitude){_FILLER}"],
    "lon": ["lon|lng|long|longitude", f"{_FILLER}(?:lon|lng|long|longitude){_FILLER}"],
    "weight": ["weights?", f"{_NODE}weight"],
    "source": [
        f"{_END}(?:source|src|from|tail){_END}",
        "u|(?:node|vertex|id)[1a]",
        f"{_END}(?:sender|transmitter|tx){_END}",
    ],
    "target": [
        f"{_END}(?:target|dst|dest|destination|to|head){_END}",
        "v|(?:node|vertex|id)[2b]",
        f"{_END}(?:receiver|rx){_END}",
    ],
    "id": [
        "id",
        f"{_NODE}(?:id|no|nr|num|number)|identifier",
        _NODE,
        f"{_NODE}?name",
        "mac(?:addr|address)?|(?:dev)?eui(?:64)?",
        "uu?id|serial(?:no|number)?|networkaddress|host(?:name)?",
    ],
    # Such a column gives the ids if its cells are unique, and is otherwise ignored.
    "label": ["label|no|nr|num|number|index|idx|key|code|site|address"],
    "radio_range": ["radiorange"],
    "linked_to": ["linkedto"],
    "backbone": ["backbone"],
    "pdr": PDR_NAMES,
    "rssi": RSSI_NAMES,
    # A table of nodes that wsnsim wrote has its measured links in these.
    "heard_by": ["heardby"],
    "heard_pdr": ["heardpdr"],
    "heard_rssi": ["heardrssi"],
    "min_pdr": ["minpdr"],
    "min_rssi": ["minrssi"],
}
LINK_ROLES = ("source", "target", "pdr", "rssi")
COORDINATES = ("x", "y", "lat", "lon")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, str]:
    """A name in its plainest form, and its unit.

    >>> split_unit("Pos_X (km)"), split_unit("y_ft")
    (('posx', 'km'), ('y', 'ft'))
    """
    name = unicodedata.normalize("NFKC", name[:100])
    name = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    bracket = _BRACKETS.search(name)
    words = re.findall(r"[^\W_]+|°", _BRACKETS.sub(" ", name))
    unit = bracket[1].strip().removeprefix("in ") if bracket else ""
    if len(words) > 1 and (words[-1] in METRES_PER_UNIT or words[-1] in DEGREE_UNITS):
        unit = words.pop()
        words = words[:-1] if words[-1] == "in" else words
    return "".join(words), unit


def columns_for(names: Sequence[str], role: str) -> list[int]:
    """The columns whose names suit the role, likeliest first."""
    ranks = ((name_rank(name, role), column) for column, name in enumerate(names))
    return [column for _, column in sorted(pair for pair in ranks if pair[0] >= 0)]


@lru_cache(maxsize=4096)
def name_rank(name: str, role: str) -> int:
    """0 for the likeliest name of a role, more for the others, and -1 for none of them."""
    plain = split_unit(name)[0]
    suits = (re.fullmatch(pattern, plain) for pattern in _PATTERNS[role])
    return next((number for number, found in enumerate(suits) if found), -1)


def is_known(name: str) -> bool:
    """Whether the name suits any role."""
    return any(name_rank(name, role) >= 0 for role in _PATTERNS)


def has_roles(names: Sequence[str], *roles: str) -> bool:
    """Whether each of the roles has a name that suits it."""
    return all(any(name_rank(name, role) >= 0 for name in names) for role in roles)


def names_positions(names: Sequence[str]) -> bool:
    """Whether there are names for both coordinates."""
    return has_roles(names, "x", "y") or has_roles(names, "lat", "lon")


def is_header(names: Sequence[str], chosen: Sequence[str] = ()) -> bool:
    """Whether a row names the columns of nodes or of links, or those that the user chose."""
    if chosen and {name.casefold() for name in chosen} <= {name.casefold() for name in names}:
        return True
    names_links = has_roles(names, "source", "target") or has_roles(names, "id", "linked_to")
    return names_links or has_roles(names, "id", "heard_by") or names_positions(names)
