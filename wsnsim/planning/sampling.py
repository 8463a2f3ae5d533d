"""Draws from a failure model, and which models can be planned against."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Mask, Nodes, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.core.seeds import derive_seed, random_stream
from wsnsim.failures.api import check_model
from wsnsim.failures.custom import CustomFailures
from wsnsim.failures.lifetimes import Exponential, Weibull
from wsnsim.failures.links import edges_of
from wsnsim.failures.model import DEFAULT_DURATION_S, FailureModel
from wsnsim.failures.random import Independent, RandomFailures
from wsnsim.failures.regional import Regional
from wsnsim.failures.schedule import NO_PEER
from wsnsim.planning.scoring.bits import DRAWS_PER_BLOCK
from wsnsim.planning.scoring.draws import Draws

MAX_FAILING_LINKS = 400_000

_FAIL_ALIKE = (Independent, RandomFailures, Exponential, Weibull)
# A set of draws holds about this many nodes and links in all, within the limits on blocks.
_CELLS = 10_000_000
_CELLS_PER_SCHEDULE = 1_500  # Asking a model for one schedule takes as long as this many cells.
_LEAST_BLOCKS, _MOST_BLOCKS = 4, 64
_ROWS_AT_ONCE = 4_096
_TRIALS = 16


def why_duration_is_idle(model: FailureModel) -> str | None:
    """For a model whose times are shares of the duration, the reason to refuse one."""
    reason = f"as much fails under `{model.name}` in any time; leave this key out"
    if type(model).schedule in (FailureModel.schedule, Independent.schedule):
        return reason
    if type(model) is Exponential and model.mean is None:
        return f"{reason}, or give the model a `mean`"
    if type(model) is Weibull and model.scale is None:
        return f"{reason}, or give the model a `scale`"
    if type(model) is Regional and not model.speed and not model.at:
        return f"{reason}, or give the model a `speed`"
    return None


class FailureSampler:
    """Draws what has failed by the end of a run. `overlay` is a valid backbone of the network."""

    def __init__(
        self, overlay: Overlay, model: FailureModel, duration_s: float | None, seed: int
    ) -> None:
        check_model(model, overlay)
        self._model, self._seed = model, seed
        self._overlay = replace(overlay, relays=np.ones_like(overlay.relays))
        self._duration_s = duration_s or DEFAULT_DURATION_S
        self._warns_of_late_failures = duration_s is None and not why_duration_is_idle(model)
        self._link_count = 0 if model.what_fails == "nodes" else len(self._overlay.links)
        if self._link_count > MAX_FAILING_LINKS:
            raise InputError(
                f"failures: planning takes at most {MAX_FAILING_LINKS:,} links that can fail, and "
                f"this network has {self._link_count:,}; plan against failing nodes"
            )
        if model.depends_on_backbone and not self._ignores_relays(overlay):
            raise InputError(
                f"failures: what `{model.name}` strikes{self._among_backbone} depends on the "
                "backbone, so it cannot be drawn before that is chosen; plan against `independent` "
                "or another model with `among: all`, and judge the result by this one"
            )
        if duration_s and isinstance(model, CustomFailures) and self._gives_only_an_order():
            raise InputError(
                f"duration: `{model.name}` gives an order and no times, so as much fails in any "
                "time; leave this key out"
            )

    def draw(self, purpose: str) -> Draws:
        """A set of draws that shares none with that of another purpose, or with a study."""
        seed = derive_seed(self._seed, "survivable draws", purpose)
        cells = len(self._overlay.network) + self._link_count
        model = self._model
        if type(model) is Independent and model.fraction == 1:
            blocks = self._independent_blocks(model.probability, _block_count(cells), seed)
        else:
            blocks = self._scheduled_blocks(_block_count(cells + _CELLS_PER_SCHEDULE), seed)
        link_of_edge = np.zeros(2 * self._link_count, np.int32)
        if self._link_count:
            edges = edges_of(self._overlay.graph, self._overlay.links)
            link_of_edge[edges] = np.arange(self._link_count)[:, None]
        nodes_fail_alike = type(model) in _FAIL_ALIKE and model.of == "nodes"
        return Draws.of(blocks, self._overlay.sinks, link_of_edge, nodes_fail_alike)

    @property
    def _among_backbone(self) -> str:
        return " with `among: backbone`" if self._model.among == "backbone" else ""

    def _ignores_relays(self, backbone: Overlay) -> bool:
        """Whether a user's model, which may look at the relays, is seen not to."""
        if not isinstance(self._model, CustomFailures) or self._model.among == "backbone":
            return False
        for trial in range(_TRIALS):
            seed = derive_seed(self._seed, "survivable trial", trial)
            failed, failed_there = self._failed(self._overlay, seed), self._failed(backbone, seed)
            if not all(map(np.array_equal, failed, failed_there)):
                return False
        return True

    def _gives_only_an_order(self) -> bool:
        """Whether the times of a user's model are seen to stretch with the duration."""
        for trial in range(_TRIALS):
            seed = derive_seed(self._seed, "survivable trial", trial)
            short, long = (self._model.schedule(self._overlay, s, seed).times_s for s in (1, 2))
            if short.any():
                return np.array_equal(2 * short, long)
        return False

    def _independent_blocks(
        self, probability: float, count: int, seed: int
    ) -> Iterator[tuple[Mask, Mask]]:
        """The default model's draws, made a block at a time because that is far quicker."""
        rng, exposed = random_stream(seed), nodes_of(self._model.can_fail(self._overlay))
        for _ in range(count):
            alive, links_up = self._nothing_failed()
            works = links_up if self._model.of == "links" else alive
            for start in range(0, len(exposed), _ROWS_AT_ONCE):
                rows = exposed[start : start + _ROWS_AT_ONCE]
                works[rows] = rng.random((len(rows), DRAWS_PER_BLOCK), np.float32) >= probability
            yield alive, links_up

    def _scheduled_blocks(self, count: int, seed: int) -> Iterator[tuple[Mask, Mask]]:
        for block in range(count):
            alive, links_up = self._nothing_failed()
            for draw in range(DRAWS_PER_BLOCK):
                nodes, links = self._failed(self._overlay, derive_seed(seed, block, draw))
                alive[nodes, draw] = links_up[links, draw] = False
            yield alive, links_up
            # A model that leaves nothing to chance, such as a script, has no more to tell.
            if block == 0 and all((rows == rows[:, :1]).all() for rows in (alive, links_up)):
                return

    def _nothing_failed(self) -> tuple[Mask, Mask]:
        return (
            np.ones((len(self._overlay.network), DRAWS_PER_BLOCK), np.bool_),
            np.ones((self._link_count, DRAWS_PER_BLOCK), np.bool_),
        )

    def _failed(self, overlay: Overlay, seed: int) -> tuple[Nodes, Nodes]:
        """The nodes and the links that have failed by the end. As in the curves, none recovers."""
        schedule = self._model.schedule(overlay, self._duration_s, seed)
        in_time = schedule.times_s <= self._duration_s
        if self._warns_of_late_failures and not (in_time | schedule.recovers).all():
            self._warns_of_late_failures = False
            logging.getLogger("wsnsim").warning(
                "Survival is planned for the moment %g s, and `%s` has failures after it. Set the "
                "solver's `duration` to the time for which the network should last.",
                self._duration_s,
                self._model.name,
            )
        failed = in_time & ~schedule.recovers
        nodes, peers = schedule.nodes[failed], schedule.peers[failed]
        if not self._link_count:
            return nodes, peers[:0]
        of_link = peers != NO_PEER
        return nodes[~of_link], overlay.link_numbers(np.column_stack([nodes, peers])[of_link])


def _block_count(cells_per_draw: int) -> int:
    return int(np.clip(_CELLS // (cells_per_draw * DRAWS_PER_BLOCK), _LEAST_BLOCKS, _MOST_BLOCKS))
