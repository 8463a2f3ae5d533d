"""What a column's name says about its role and its unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from wsnsim.units import LENGTH

METRES_IN = (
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
DEGREES = ("°", "deg", "degree", "degrees", "decimal degrees", "dd")

_AROUND = (
    "(?:node|mote|sensor|station|site|device|gps|geo|utm|wgs84|decimal|local|point|axis|"
    "pos|position|coord|coords|coordinate|coordinates|loc|location)*"
)
_THING = "(?:node|mote|sensor|station|device|vertex)"
_END = "(?:node|vertex|id|mac)*"
# A role's patterns, likeliest first, match a name with its case, spaces and marks removed.
_PATTERNS = {
    "x": ["x", f"{_AROUND}x{_AROUND}", f"{_AROUND}east(?:ing)?"],
    "y": ["y", f"{_AROUND}y{_AROUND}", f"{_AROUND}north(?:ing)?"],
    "z": ["z", f"{_AROUND}z{_AROUND}", f"{_AROUND}(?:alt|altitude|elev|elevation)"],
    "lat": ["lat|latitude", f"{_AROUND}(?:lat|latitude){_AROUND}"],
    "lon": ["lon|lng|long|longitude", f"{_AROUND}(?:lon|lng|long|longitude){_AROUND}"],
    "weight": ["weights?", f"{_THING}weight"],
    "source": [f"{_END}(?:source|src|from|tail){_END}", "u|(?:node|vertex|id)[1a]"],
    "target": [f"{_END}(?:target|dst|dest|destination|to|head){_END}", "v|(?:node|vertex|id)[2b]"],
    "id": [
        "id",
        f"{_THING}(?:id|no|nr|num|number)|identifier",
        _THING,
        f"{_THING}?name",
        "mac(?:addr|address)?|(?:dev)?eui(?:64)?",
        "uu?id|serial(?:no|number)?|networkaddress|host(?:name)?",
    ],
    # These serve as ids where they can, and are no mistake where they cannot.
    "label": ["label|no|nr|num|number|index|idx|key|code|site|address"],
    "radio_range": ["radiorange"],
    "linked_to": ["linkedto"],
    "backbone": ["backbone"],
}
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
    if len(words) > 1 and (words[-1] in METRES_IN or words[-1] in DEGREES):
        unit = words.pop()
        words = words[:-1] if words[-1] == "in" else words
    return "".join(words), unit


def candidates(names: Sequence[str], role: str) -> list[int]:
    """The columns whose names suit the role, likeliest first."""
    ranks = ((rank(name, role), column) for column, name in enumerate(names))
    return [column for _, column in sorted(pair for pair in ranks if pair[0] >= 0)]


@lru_cache(maxsize=4096)
def rank(name: str, role: str) -> int:
    """0 for the likeliest name of a role, more for the others, and -1 for none of them."""
    plain = split_unit(name)[0]
    suits = (re.fullmatch(pattern, plain) for pattern in _PATTERNS[role])
    return next((number for number, found in enumerate(suits) if found), -1)


def is_known(name: str) -> bool:
    return any(rank(name, role) >= 0 for role in _PATTERNS)


def has_roles(names: Sequence[str], *roles: str) -> bool:
    return all(any(rank(name, role) >= 0 for name in names) for role in roles)


def names_positions(names: Sequence[str]) -> bool:
    return has_roles(names, "x", "y") or has_roles(names, "lat", "lon")


def is_header(names: Sequence[str], chosen: Sequence[str] = ()) -> bool:
    """Whether a row names the columns of nodes or of links, or those that the user chose."""
    if chosen and {name.casefold() for name in chosen} <= {name.casefold() for name in names}:
        return True
    return (
        names_positions(names)
        or has_roles(names, "source", "target")
        or has_roles(names, "id", "linked_to")
    )
