"""What the name of a link's column or attribute says that it measures.

The file readers and `Network.from_networkx` both go by this module.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wsnsim.core.arrays import Floats

_MEAN = "(?:mean|avg|average|median|link)?"
_PERCENT = "(?:percent|percentage|pct)?"
_FRAMES = "(?:packets?|pkts?|frames?)?"
_COUNT = f"(?:n|num|total)?{_FRAMES}(?:{{}}){_FRAMES}(?:count|cnt)?"

# Patterns match a name with its case, spaces and punctuation gone. The likeliest comes first.
PDR_NAMES = [
    f"{_MEAN}(?:pdr|prr|psr){_MEAN}{_PERCENT}",
    f"{_MEAN}(?:packet|frame)?(?:(?:delivery|reception|success)(?:ratio|rate)?|rxratio){_PERCENT}",
    f"(?:link|delivery|reception|success)?prob(?:ability)?{_PERCENT}",
]
RSSI_NAMES = [
    f"{_MEAN}rssi?{_MEAN}(?:dbm?)?",
    f"{_MEAN}(?:(?:signal|signalstrength|rxpower|gain)(?:dbm?)?|dbm)",
]
SAYS_PERCENT = re.compile("%|percent|pct", re.IGNORECASE)

_PDR = f"(?:{'|'.join(PDR_NAMES)})"
# TSCH-Sim calls the ratio `LINK_QUALITY`. Others use these names for scales such as 0 to 255.
_VAGUE_PDR = f"(?:linkquality|{_MEAN}reliability){_PERCENT}"
_LOSS = (
    f"{_MEAN}(?:per|plr|fer|(?:packet|pkt|frame)loss"
    f"|(?:packet|pkt|frame)?(?:loss|drop)(?:ratio|rate|prob|probability|percent|pct)"
    f"|(?:packet|frame)error(?:ratio|rate)){_MEAN}{_PERCENT}"
)
_SENT = _COUNT.format("sent|transmitted|tx")
_RECEIVED = _COUNT.format("received|recv|rcvd|delivered|rx")
_LOST = _COUNT.format("lost|dropped")
# The channels of IEEE 802.15.4 at 2.4 GHz are 11 to 26.
_CHANNEL = "(?:ch|chan|channel)"
_NUMBER = "(1[1-9]|2[0-6])"
_FORWARD = "fwd|forward|ab|uv"
_REVERSE = "rev|reverse|back|backward|bwd|ba|vu"

_LIKE_A_RATIO = re.compile(
    rf".*(?:pdr|prr|psr|deliver|success|reliab|(?<!path)loss|{_CHANNEL}\d).*|{_LOSS}"
    rf"|.+(?:reverse|rev|back|backward|bwd)|(?:reverse|backward|bwd).+"
)
_LIKE_A_MEASUREMENT = re.compile(
    r".*(?:rssi|signal|quality|lqi|snr|etx|loss|received).*|(?:source|target)?tq|n?lq"
)
_NO_MEASUREMENT = re.compile(
    r"(?:link|edge)?(?:id|key|index|no|label|name|type|colou?r|width|length|dist|distance)"
    r"|.*(?:time|date|timestamp|delay|latency|capacity|bandwidth|distance)(?:m|km|s|ms|us)?"
    r"|(?:src|dst|source|target|from|to)?(?:id|[xyz]|lat|lon|latitude|longitude)[12]?"
    r"|t|ts|asn|seq|round|ch|chan|channel|freq|frequency|txpower(?:dbm)?|noise(?:dbm)?"
    r"|lengthk?m|distk?m|unnamed\d+|graphics.*|wired"
)
_WEIGHT = re.compile("(?:link|edge)?(?:weight|cost)")


@dataclass(frozen=True)
class Recipe:
    """How some columns give a delivery ratio."""

    quantity: str
    """`pdr` or `loss` for shares. `received` or `lost` for a count, followed by the frames sent."""
    columns: tuple[int, ...]
    is_certain: bool = False
    """Whether the names allow no other meaning. Otherwise all the values must fit this one."""
    channels: tuple[int, ...] = ()
    """The channel of each column, where there is one for each."""

    def ratios(self, values: Sequence[Floats]) -> Floats:
        """The delivery ratios, from the numbers in each of the columns. NaN is unknown."""
        if self.quantity == "pdr":
            # As in a K7 trace, a channel without a value delivered nothing.
            is_blank = np.isnan(values).all(axis=0)
            return np.where(is_blank, np.nan, np.nansum(values, axis=0) / len(values))
        share = values[0]
        if self.quantity != "loss":
            share = share / np.where(values[1] > 0, values[1], np.nan)
        return share if self.quantity == "received" else 1 - share

    def by_channel(self, values: Sequence[Floats]) -> dict[int, Floats]:
        """The ratios on each of several channels. They are NaN where no channel has a value."""
        if len(self.channels) < 2:
            return {}
        ratios = np.where(np.isnan(values).all(axis=0), np.nan, np.nan_to_num(values))
        return dict(zip(self.channels, ratios, strict=True))

    def fits(self, values: Sequence[Floats]) -> bool:
        """Whether these are all shares, or counts of which the first is part of the second."""
        known = np.nan_to_num(values)
        if np.isnan(values).all() or (known < 0).any():
            return False
        if self.quantity in ("pdr", "loss"):
            return bool((known <= 1).all())
        is_whole = (known % 1 == 0).all()
        return bool(is_whole and known[1].any() and (known[0] <= known[1]).all())


def plain_name(name: str) -> str:
    """A name without its case, spaces, punctuation and unit in brackets."""
    name = unicodedata.normalize("NFKC", name[:100]).casefold()
    return re.sub(r"[(\[][^()\[\]]*[)\]]|[\W_]", "", name)


def named_like(names: Mapping[int, str], *patterns: str) -> list[int]:
    """The columns whose names match, in the order of the patterns."""
    plain = {column: plain_name(name) for column, name in names.items()}
    found = (at for pattern in patterns for at in plain if re.fullmatch(pattern, plain[at]))
    return list(dict.fromkeys(found))


def of_one_way(names: Mapping[int, str], is_reverse: bool) -> dict[int, str]:
    """The columns of one direction, without the word for it. A name with none is forward.

    >>> of_one_way({2: "pdr_fwd", 3: "Reverse PDR"}, is_reverse=True)
    {3: 'pdr'}
    """
    way = _REVERSE if is_reverse else _FORWARD
    found = {}
    for column, name in names.items():
        rest, count = re.subn(f"^(?:{way})(?!erse|ward)|(?:{way})$", "", plain_name(name), count=1)
        if count or not is_reverse:
            found[column] = rest
    return found


def ratio_recipes(names: Mapping[int, str]) -> Iterator[Recipe]:
    """Each way in which columns with these names could give the delivery ratio, best first."""
    for column in named_like(names, *PDR_NAMES):
        yield Recipe("pdr", (column,), is_certain=True)
    for column in named_like(names, _VAGUE_PDR):
        yield Recipe("pdr", (column,))
    for column in named_like(names, _LOSS):
        yield Recipe("loss", (column,))
    for sent in named_like(names, _SENT)[:1]:
        for quantity, pattern in (("received", _RECEIVED), ("lost", _LOST)):
            for column in named_like(names, pattern)[:1]:
                yield Recipe(quantity, (column, sent))
    yield from channel_recipes(names)


def channel_recipes(names: Mapping[int, str]) -> Iterator[Recipe]:
    """Columns with the ratio on each channel, such as `pdr_11`, or only `ch11`."""
    for pattern, is_certain in (
        (f"{_PDR}{_CHANNEL}?{_NUMBER}{_PERCENT}|{_CHANNEL}{_NUMBER}{_PDR}", True),
        (f"{_CHANNEL}{_NUMBER}", False),
    ):
        columns = named_like(names, pattern)
        channels = [int(re.sub(r"\D", "", plain_name(names[column]))) for column in columns]
        # Beside `pdr_10`, the number in `pdr_11` counts something else, such as runs.
        numbered = named_like(names, pattern.replace(_NUMBER, r"\d+"))
        if columns and len(set(channels)) == len(numbered):
            yield Recipe("pdr", tuple(columns), is_certain, tuple(channels))


def is_loss(name: str) -> bool:
    """Whether the name is that of the share of frames that did not arrive."""
    return bool(re.fullmatch(_LOSS, plain_name(name)))


def could_hide_dead_links(name: str, numbers: Floats, has_ratios: bool) -> bool:
    """Whether a column that was not read deserves a warning. `numbers` are those found in it.

    Beside a delivery ratio only another ratio does, since an LQI or an SNR says less.
    """
    plain = plain_name(name)
    is_ratio = _LIKE_A_RATIO.fullmatch(plain) or re.fullmatch(_PDR, plain)
    if has_ratios:
        return bool(is_ratio and len(numbers))
    if is_ratio or _LIKE_A_MEASUREMENT.fullmatch(plain):
        return True
    if _WEIGHT.fullmatch(plain):
        return bool(len(numbers) and numbers.min() == 0 and 0 < numbers.max() <= 1)
    return bool(len(numbers)) and not _NO_MEASUREMENT.fullmatch(plain)
