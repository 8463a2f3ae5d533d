"""How well each node hears each other one: delivery ratios and signal strengths."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Floats, Ints, Nodes
from wsnsim.core.errors import InputError
from wsnsim.graph.csr import Graph
from wsnsim.network.checks import NodeId, as_floats
from wsnsim.network.reception import DEFAULT_MIN_RSSI_DBM, pdr_from_rssi

DEFAULT_MIN_PDR = 0.5
PDR_TOLERANCE = 1e-9
"""A mean of ratios that equals the threshold meets it in spite of rounding, by this margin."""
RSSI_LIMITS_DBM = (-300.0, 100.0)


@dataclass(frozen=True, eq=False, repr=False)
class LinkQuality:
    """Every direction that was heard at all, sorted by sender and then by receiver.

    Node v is heard by `receivers[indptr[v]:indptr[v + 1]]`. The same slice of `pdr` and of
    `rssi_dbm` says how well.
    """

    indptr: Ints
    receivers: Nodes
    pdr: Floats
    """The packet delivery ratio, up to 1. It is 0 for a signal that can only interfere."""
    rssi_dbm: Floats | None = None
    """The received signal strength: NaN where it is unknown, and None if it is nowhere known."""
    min_pdr: float = DEFAULT_MIN_PDR
    """Two nodes are linked if both directions deliver at least this share of their frames."""
    min_rssi: float = DEFAULT_MIN_RSSI_DBM
    """The strength in dBm at which half of the frames arrive."""
    path_loss_exponent: float | None = None
    """That of the propagation model which generated the strengths; None if they were measured."""
    channels: Ints | None = None
    """The numbers of the channels, where a trace measured several of them one by one."""
    channel_pdr: Floats | None = None
    """A row for each direction and a column for each of `channels`. `pdr` is the rows' mean."""

    @classmethod
    def from_directions(
        cls, size: int, senders: Nodes, receivers: Nodes, pdr: Floats, rssi_dbm: Floats | None
    ) -> "LinkQuality":
        """Sort directions that are given in any order. The thresholds are the default ones."""
        order = np.argsort(senders.astype(np.int64) * size + receivers)
        indptr = np.concatenate([[0], np.cumsum(np.bincount(senders, minlength=size))])
        strengths = None if rssi_dbm is None else rssi_dbm[order]
        return cls(indptr.astype(np.int64), receivers[order], pdr[order], strengths)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.indptr) - 1

    @property
    def senders(self) -> Nodes:
        """The sender of each direction. It is computed on each use."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.indptr))

    def find(self, senders: ArrayLike, receivers: ArrayLike) -> Ints:
        """The index of each of these directions in `pdr`, or -1 for one that was not heard."""
        senders, receivers = np.atleast_1d(senders), np.atleast_1d(receivers)
        if not len(self.receivers):
            return np.full(len(senders), -1)
        # A binary search within each sender's slice, for all the directions at once.
        low, end = self.indptr[senders], self.indptr[senders + 1]
        high, last = end, len(self.receivers) - 1
        while (searching := low < high).any():
            middle = (low + high) // 2
            is_before = searching & (self.receivers[np.minimum(middle, last)] < receivers)
            low, high = np.where(is_before, middle + 1, low), np.where(is_before, high, middle)
        is_heard = (low < end) & (self.receivers[np.minimum(low, last)] == receivers)
        return np.where(is_heard, low, -1)

    def pdr_of(self, senders: ArrayLike, receivers: ArrayLike) -> Floats:
        """The delivery ratio of each of these directions, or 0 for one that was not heard."""
        index = self.find(senders, receivers)
        pdr = np.zeros(len(index))
        pdr[index >= 0] = self.pdr[index[index >= 0]]
        return pdr

    def with_channels(
        self, senders: Nodes, receivers: Nodes, ratios: Mapping[int, Floats]
    ) -> "LinkQuality":
        """Add the ratios that these directions have on each channel, if there are any."""
        if not ratios:
            return self
        channels, index = sorted(ratios), self.find(senders, receivers)
        given = np.column_stack([ratios[channel] for channel in channels])
        channel_pdr = np.repeat(self.pdr[:, None], len(channels), axis=1)
        channel_pdr[index[index >= 0]] = given[index >= 0]
        return replace(self, channels=np.array(channels, np.int64), channel_pdr=channel_pdr)

    def links(self) -> Graph:
        """The pairs that meet `min_pdr` in both directions."""
        is_good = self.pdr >= self.min_pdr * (1 - PDR_TOLERANCE)
        good = np.flatnonzero(is_good)
        one_way = Graph(np.searchsorted(good, self.indptr), self.receivers[good]).matrix()
        both_ways = one_way.multiply(one_way.T).tocsr()
        both_ways.sort_indices()
        return Graph(both_ways.indptr.astype(np.int64), both_ways.indices.astype(np.int32))

    def induced(self, nodes: Nodes) -> "LinkQuality":
        """The directions among `nodes`, in which `nodes[i]` becomes node i."""
        new_number = np.full(self.size, -1, np.int32)
        new_number[nodes] = np.arange(len(nodes))
        senders, receivers = new_number[self.senders], new_number[self.receivers]
        kept = (senders >= 0) & (receivers >= 0)
        strengths = None if self.rssi_dbm is None else self.rssi_dbm[kept]
        part = self.from_directions(
            len(nodes), senders[kept], receivers[kept], self.pdr[kept], strengths
        )
        part = replace(
            self, indptr=part.indptr, receivers=part.receivers, pdr=part.pdr, rssi_dbm=part.rssi_dbm
        )
        if self.channels is None or self.channel_pdr is None:
            return part
        ratios = dict(zip(self.channels.tolist(), self.channel_pdr[kept].T, strict=True))
        return part.with_channels(senders[kept], receivers[kept], ratios)


def measured_quality(
    ids: list[NodeId],
    senders: ArrayLike,
    receivers: ArrayLike,
    pdr: ArrayLike | None,
    rssi_dbm: ArrayLike | None,
    min_pdr: float | None,
    min_rssi: float | None,
    warn_of_min_rssi: bool = True,
) -> LinkQuality:
    """Check measurements and sort them. `measured_network` describes the arguments."""
    threshold, sensitivity = checked_thresholds(min_pdr, min_rssi)
    tails, heads = np.asarray(senders, np.int32), np.asarray(receivers, np.int32)
    if pdr is None and rssi_dbm is None:
        pdr = np.ones(len(tails))
    ratios = _one_per_direction(pdr, len(tails), "delivery ratios")
    strengths = _one_per_direction(rssi_dbm, len(tails), "signal strengths")

    weakest, strongest = RSSI_LIMITS_DBM
    for is_wrong, problem in (
        ((ratios < 0) | (ratios > 1), "has the delivery ratio {pdr:g}; give a share from 0 to 1"),
        ((strengths < weakest) | (strengths > strongest), "has the strength {rssi:g}; give dBm"),
        (np.isnan(ratios) & np.isnan(strengths), "has no delivery ratio and no signal strength"),
    ):
        if is_wrong.any():
            first = int(is_wrong.argmax())
            problem = problem.format(pdr=ratios[first], rssi=strengths[first])
            raise InputError(f"the link from {ids[tails[first]]} to {ids[heads[first]]} {problem}")

    _refuse_repeats(tails, heads, ids)

    only_strength = np.isnan(ratios)
    ratios[only_strength] = pdr_from_rssi(strengths[only_strength], sensitivity)
    if warn_of_min_rssi and min_rssi is not None and not only_strength.any():
        logging.getLogger("wsnsim").warning(
            "the links have delivery ratios, so `min_pdr` selects them; `min_rssi` only sets the "
            "radio's noise floor"
        )
    has_strength = ~np.isnan(strengths)
    heard = (tails != heads) & ((ratios > 0) | has_strength)
    known = strengths[heard] if has_strength[heard].any() else None
    quality = LinkQuality.from_directions(
        len(ids), tails[heard], heads[heard], ratios[heard], known
    )
    return replace(quality, min_pdr=threshold, min_rssi=sensitivity)


def checked_thresholds(min_pdr: float | None, min_rssi: float | None) -> tuple[float, float]:
    """`min_pdr` and `min_rssi`, each with its default in the place of None."""
    ratio = DEFAULT_MIN_PDR if min_pdr is None else min_pdr
    strength = DEFAULT_MIN_RSSI_DBM if min_rssi is None else min_rssi
    if not _is_number(ratio) or not 0 < ratio <= 1:
        raise InputError(f"min_pdr must be a share above 0 and at most 1, not {min_pdr!r}")
    if not _is_number(strength) or not RSSI_LIMITS_DBM[0] <= strength <= RSSI_LIMITS_DBM[1]:
        raise InputError(f"min_rssi must be a strength in dBm, such as -95, not {min_rssi!r}")
    return float(ratio), float(strength)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _one_per_direction(values: ArrayLike | None, count: int, what: str) -> Floats:
    if values is None:
        return np.full(count, np.nan)
    numbers = as_floats(values, what)
    if numbers.shape != (count,):
        raise InputError(f"expected {count} {what}, one per link, not the shape {numbers.shape}")
    return numbers


def _refuse_repeats(senders: Nodes, receivers: Nodes, ids: list[NodeId]) -> None:
    codes = np.sort((senders.astype(np.int64) * len(ids) + receivers)[senders != receivers])
    if len(repeated := codes[1:][codes[1:] == codes[:-1]]):
        sender, receiver = divmod(int(repeated[0]), len(ids))
        raise InputError(
            f"the link from {ids[sender]} to {ids[receiver]} is measured more "
            "than once; keep one measurement, or their mean"
        )
