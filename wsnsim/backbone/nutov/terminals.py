"""The growing terminal set T, and the record of how it grew."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.nutov.bisets import Biset
from wsnsim.core.arrays import Mask, Nodes, nodes_of
from wsnsim.core.errors import counted, listing
from wsnsim.network.network import Network, NodeId

Ids = tuple[NodeId, ...]
NO_NODES: Nodes = np.empty(0, np.int32)


@dataclass(frozen=True)
class Step:
    """One phase of Nutov's algorithms, in the network's own ids. `str()` gives one line."""

    phase: str
    added: Ids = ()
    cores: tuple[Ids, ...] = ()
    """The smallest poorly connected groups of backbone nodes that the phase set out to cover."""
    cuts: tuple[Ids, ...] = ()
    """For each core, the backbone nodes that separate it from the rest."""
    weight: float = 0.0
    """By how much the backbone's weight changed."""
    level: int | None = None
    """The connectivity that was being raised by one, where the phase belongs to a level."""
    roots: Ids = ()
    """The nodes that the phase connected to, or connected with each other."""
    dual: float | None = None
    """For a primal-dual phase: no cover of the same cuts weighs less. For a dominating set whose
    search reached its cap: no dominating set adds less weight."""
    dropped: Ids = ()

    def __str__(self) -> str:
        facts = []
        if self.roots:
            facts.append(f"root{'s' * (len(self.roots) > 1)} {listing(self.roots, 6)}")
        if self.cores:
            facts.append(counted(len(self.cores), "core"))
        for verb, nodes in (("added", self.added), ("dropped", self.dropped)):
            if nodes:
                facts.append(f"{verb} {listing(nodes, 6)}")
        facts.append(f"weight {self.weight:+g}" if self.added or self.dropped else "no change")
        if self.dual is not None:
            facts.append(f"dual {self.dual:g}")
        level = "" if self.level is None else f" (connectivity {self.level} to {self.level + 1})"
        return " ".join(f"{self.phase}{level}: {'; '.join(facts)}".splitlines())


@dataclass(eq=False)
class Terminals:
    """An m-dominating set, m >= k, on its way to being k-connected.

    By Lemma 2 a new terminal never makes that harder, so whatever a step buys joins the set at
    once and is free to every later step.
    """

    network: Network
    k: int
    m: int
    members: Mask
    tracing: bool = False
    steps: list[Step] = field(default_factory=list)
    deadline: Deadline = field(default_factory=Deadline)
    """Past it, the next step raises OutOfTimeError."""

    def __post_init__(self) -> None:
        self.graph, self.weights = self.network.internal.graph, self.network.weights

    def __len__(self) -> int:
        return int(np.count_nonzero(self.members))

    def add(
        self,
        phase: str,
        nodes: Nodes = NO_NODES,
        cores: Sequence[Biset] = (),
        level: int | None = None,
        roots: Nodes = NO_NODES,
        dual: float | None = None,
    ) -> None:
        """Add `nodes` to the terminals. The other arguments are for the trace."""
        self.deadline.raise_if_passed()
        self.members[nodes] = True
        if self.tracing:
            inner = tuple(self._ids(core.inner) for core in cores)
            cuts = tuple(self._ids(core.cut) for core in cores)
            weight = math.fsum(self.weights[nodes])
            self.steps.append(
                Step(phase, self._ids(nodes), inner, cuts, weight, level, self._ids(roots), dual)
            )

    def keep_only(self, members: Mask) -> None:
        dropped = nodes_of(self.members & ~members)
        self.members = members
        if self.tracing:
            saved = math.fsum(self.weights[dropped])
            self.steps.append(Step("pruning", weight=0.0 - saved, dropped=self._ids(dropped)))

    def grow_past_clique(self, level: int) -> None:
        """Add the cheapest other node if there are only level + 1 terminals.

        They form a clique, which has no cut. But (level + 1)-connectivity needs one more node.
        """
        if len(self) == level + 1:
            others = nodes_of(~self.members)
            self.add("clique", others[[self.weights[others].argmin()]], level=level)

    def _ids(self, nodes: Nodes) -> Ids:
        return self.network.internal.ids_of(np.sort(nodes))
