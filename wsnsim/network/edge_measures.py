"""The delivery ratios and signal strengths among the attributes of a NetworkX graph's edges."""

import logging
from typing import Any

import numpy as np

from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.errors import InputError, counted, listing
from wsnsim.network.checks import as_floats
from wsnsim.network.measurement_names import (
    PDR_NAMES,
    RSSI_NAMES,
    SAYS_PERCENT,
    could_hide_dead_links,
    named_like,
    of_one_way,
    ratio_recipes,
)
from wsnsim.network.quality import LinkQuality


class EdgeMeasures:
    """Each edge's `pdr` and `rssi`, or NaN, from the best of the attributes that it has."""

    def __init__(self, edges: list[dict[Any, Any]]) -> None:
        self._edges = edges
        keys = dict.fromkeys(key for edge in edges for key in edge)
        self._names = dict(enumerate(key for key in keys if isinstance(key, str)))
        self.pdr, self.rssi = np.full(len(edges), np.nan), np.full(len(edges), np.nan)
        self.by_channel: dict[int, Floats] = {}
        self.used: set[int] = set()
        """The attributes that were read, by their order of appearance."""
        forward = of_one_way(self._names, is_reverse=False)
        self._read_ratios(forward)
        self._has_ratios = bool(self.used)
        self._read_strengths(forward)
        # Loggers write a strength of 0 where nothing arrived.
        self._unheard = (self.rssi == 0) & np.isnan(self.pdr)
        self.pdr[self._unheard] = 0
        self.rssi[(self.rssi == 0) & (self.pdr == 0)] = np.nan

    def _read_ratios(self, names: dict[int, str]) -> None:
        must_be_numbers = named_like(names, PDR_NAMES[0])
        for recipe in ratio_recipes(names):
            values = [self._numbers(at, at in must_be_numbers) for at in recipe.columns]
            is_open = np.isnan(self.pdr) & ~np.isnan(values).all(axis=0)
            if is_open.any() and (recipe.is_certain or recipe.fits(values)):
                if not self.used:
                    self.by_channel = recipe.by_channel(values)
                self.pdr[is_open] = recipe.ratios(values)[is_open]
                self.used.update(recipe.columns)

    def _read_strengths(self, names: dict[int, str]) -> None:
        plain = named_like(names, RSSI_NAMES[0])
        for column in named_like(names, *RSSI_NAMES):
            values = self._numbers(column, column in plain)
            # A vague name such as `signal` is a strength only if some value is negative.
            if column in plain or (values < 0).any():
                self.rssi = np.where(np.isnan(self.rssi), values, self.rssi)
                self.used.add(column)

    def _numbers(self, column: int, must_be_numbers: bool = False) -> Floats:
        """An attribute of each edge, with percentages as shares. All NaN if it holds no numbers."""
        name = self._names[column]
        cells: list[Any] = [edge.get(name) for edge in self._edges]
        try:
            values = as_floats(cells, f"the edges' `{name}`")
            if values.ndim > 1:
                raise InputError(f"the edges' `{name}` must be one number each; give their mean")
        except (InputError, OverflowError):
            if must_be_numbers:
                raise
            return np.full(len(self._edges), np.nan)
        return values / 100 if SAYS_PERCENT.search(name) else values

    def warn(self) -> None:
        """Log what was guessed, and the attributes that could say that a link does not work."""
        log = logging.getLogger("wsnsim")
        if self._unheard.any():
            edges = counted(self._unheard.sum(), "edge")
            log.warning("the strength 0 of %s was taken to mean that nothing was heard", edges)
        unread = []
        for column, name in self._names.items():
            values = self._numbers(column)
            known = values[np.isfinite(values)]
            if column not in self.used:
                if could_hide_dead_links(name, known, self._has_ratios):
                    unread.append(f"`{name[:40]}`")
            elif SAYS_PERCENT.search(name) and 0 < known.max(initial=0) <= 0.01:
                log.warning("`%s` was read as percentages, though none is above 1%%", name)
        if unread:
            log.warning(
                "the edges' %s played no part in the links; give a delivery ratio as `pdr` and a "
                "strength as `rssi`, with an edge of a DiGraph for each direction",
                listing(unread, 4),
            )


def with_measured_channels(
    quality: LinkQuality, pairs: Nodes, by_channel: dict[int, Floats]
) -> LinkQuality:
    """Add the ratios on single channels. A direction with NaN keeps its mean on all of them."""
    if not by_channel:
        return quality
    is_known = ~np.isnan(next(iter(by_channel.values())))
    known = {channel: ratios[is_known] for channel, ratios in by_channel.items()}
    return quality.with_channels(pairs[is_known, 0], pairs[is_known, 1], known)
