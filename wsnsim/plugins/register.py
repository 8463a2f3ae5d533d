"""The decorators that give a user's function or class a name among the built-in models."""

import math
import re
from collections.abc import Callable
from numbers import Real
from typing import Any, TypeVar, cast

from pydantic import PydanticUserError

from wsnsim.backbone.solver import solvers
from wsnsim.core.errors import InputError
from wsnsim.core.options import fold_case
from wsnsim.core.registry import Model, Registry
from wsnsim.failures.model import failure_models
from wsnsim.network.placements import placements
from wsnsim.plugins.function_models import (
    FunctionFailures,
    FunctionMetric,
    FunctionModel,
    FunctionPlacement,
    FunctionSolver,
)
from wsnsim.resilience.metric import metric_models
from wsnsim.sim.energy.base import Energy, energy_models
from wsnsim.sim.mac.base import Link, link_models
from wsnsim.sim.routing.base import Routing, routings
from wsnsim.sim.traffic.base import Traffic, traffic_models

Plugin = TypeVar("Plugin", bound=Callable[..., Any])


def register_solver(name: str) -> Callable[[Plugin], Plugin]:
    """Register a function that picks a backbone.

    The function is `function(network, k, m, required, rng)` and returns the backbone's ids. It
    may leave off arguments from the end, and those with a default are its options. It is called
    only where a backbone exists. The required nodes are added to its result, which is then checked.

    Parameters
    ----------
    name
        What `solver` is set to, in `find_backbone`, in a scenario or on the command line.

    Returns
    -------
    Callable
        A decorator, which returns the function unchanged.

    Raises
    ------
    InputError
        If the name is reserved for a built-in solver, or the function's arguments do not fit.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone
    >>> @register_solver("inner_nodes")
    ... def inner_nodes(network):
    ...     return [node for node in network.ids if len(network.neighbours(node)) > 1]
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> find_backbone(line, solver="inner_nodes").nodes
    (1, 2)
    """
    return _function_decorator(solvers, name, FunctionSolver)


def register_placement(name: str) -> Callable[[Plugin], Plugin]:
    """Register a function that places nodes.

    The function is `function(count, region, rng)` and returns one (x, y) per node, in metres.
    `region` is a shapely geometry with the obstacles taken out, and every node must lie in it.
    The function may leave off arguments from the end, and those with a default are its options.

    Parameters
    ----------
    name
        What `placement` is set to, in `place_nodes` or in a scenario.

    Returns
    -------
    Callable
        A decorator, which returns the function unchanged.

    Raises
    ------
    InputError
        If the name is reserved for a built-in placement, or the function's arguments do not fit.

    Examples
    --------
    >>> from wsnsim import place_nodes
    >>> @register_placement("in_a_row")
    ... def in_a_row(count, spacing: float = 10):
    ...     return [(index * spacing, 50) for index in range(count)]
    >>> place_nodes(5, radio_range=10, placement="in_a_row").link_count
    4
    """
    return _function_decorator(placements, name, FunctionPlacement)


def register_failure_model(name: str) -> Callable[[Plugin], Plugin]:
    """Register a function that decides which nodes fail.

    The function is `function(network, pool, rng, relays, sinks)`, where `pool` lists the ids that
    may fail. It returns some of them in order of failure, or a mapping from id to time in seconds.
    With `of: links`, each member of `pool` is a pair of ids. The function may leave off arguments
    from the end, and those with a default are its options.

    Parameters
    ----------
    name
        What `failures` is set to, in `draw_failures`, in `simulate` or in a scenario.

    Returns
    -------
    Callable
        A decorator, which returns the function unchanged.

    Raises
    ------
    InputError
        If the name is reserved for a built-in model, or the function's arguments do not fit.

    Examples
    --------
    >>> from wsnsim import Network, draw_failures, find_backbone
    >>> @register_failure_model("highest_id_first")
    ... def highest_id_first(network, pool):
    ...     return sorted(pool, reverse=True)
    >>> line = Network.from_points([(x, 0) for x in range(5)], radio_range=1)
    >>> draw_failures(find_backbone(line), 0, "highest_id_first")["node"].tolist()
    [4, 3]
    """
    return _function_decorator(failure_models, name, FunctionFailures)


def register_metric(
    name: str,
    *,
    title: str | None = None,
    unit: str = "",
    bounds: tuple[float, float] = (-math.inf, math.inf),
) -> Callable[[Plugin], Plugin]:
    """Register a function that measures the network after each failure.

    The function is `function(network, relays, alive, sinks)`. The last three are sets of ids:
    `alive` includes the live sinks, and `relays` includes the dead relays. `network` lacks the
    links that have failed. It returns a number, or None where the metric does not apply. It may
    leave off arguments from the end, and those with a default are its options.

    Listed in `metrics`, the metric becomes a curve, and its mean height the measure `NAME_area`.

    Parameters
    ----------
    name
        Its name in `metrics` and in the tables: a letter, then letters, digits or underscores.
    title
        Its name in figures. Defaults to `name` in words.
    unit
        The unit of its values, for figures.
    bounds
        The least and the most that it can be. Confidence intervals are cut to them.

    Returns
    -------
    Callable
        A decorator, which returns the function unchanged.

    Raises
    ------
    InputError
        If the name is reserved, the bounds are not in order, or the function's arguments do not
        fit.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone, resilience_curves
    >>> @register_metric("relays_left", unit="nodes")
    ... def relays_left(network, relays, alive):
    ...     return len(relays & alive)
    >>> line = Network.from_points([(x, 0) for x in range(5)], radio_range=1)
    >>> curves = resilience_curves(find_backbone(line), 0, [4, 3], metrics=["relays_left"])
    >>> curves["relays_left"].tolist()
    [4.0, 4.0, 3.0]
    """
    metric_models.check_plugin_name(name)
    column = fold_case(name)
    if not re.fullmatch(r"[^\W\d_]\w{0,59}", column) or column in ("failed", "failed_fraction"):
        raise InputError(
            f"a metric cannot be called {name!r}, since its name heads a column; use up to 60 "
            "letters, digits and underscores, as in `relays_left`"
        )
    given: Any = bounds
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    if not (is_pair and all(isinstance(one, Real) for one in given) and given[0] < given[1]):
        raise InputError(f"expected bounds such as (0, 1) or (0, math.inf), not {bounds!r}")
    return _function_decorator(
        metric_models,
        name,
        FunctionMetric,
        title=str(title or column.replace("_", " ").capitalize()),
        unit=str(unit or ""),
        least=float(bounds[0]),
        most=float(bounds[1]),
    )


def register_routing(name: str) -> Callable[[Plugin], Plugin]:
    """Register a routing protocol: a subclass of `Routing`, whose fields are its options.

    Parameters
    ----------
    name
        What `routing` is set to, in `simulate` or in a scenario.

    Returns
    -------
    Callable
        A decorator, which returns the class.

    Raises
    ------
    InputError
        If the name is reserved for a built-in protocol, or the class is not a `Routing`.

    Examples
    --------
    >>> from wsnsim import Network, Routing, find_backbone, simulate
    >>> @register_routing("to_the_lowest_id")
    ... class ToTheLowestId(Routing):
    ...     def forward(self, node, packet):
    ...         node.send(packet, min(node.relays))
    >>> line = Network.from_points([(x, 0) for x in range(4)], radio_range=1)
    >>> simulate(find_backbone(line), 0, routing="to_the_lowest_id").totals["delivery_ratio"]
    1.0
    """
    return _class_decorator(routings, name, Routing)


def register_traffic(name: str) -> Callable[[Plugin], Plugin]:
    """Register a traffic model: a subclass of `Traffic`, whose fields are its options.

    Parameters
    ----------
    name
        What `traffic` is set to, in `simulate` or in a scenario's `simulation` block.

    Returns
    -------
    Callable
        A decorator, which returns the class.

    Raises
    ------
    InputError
        If the name is reserved for a built-in model, or the class is not a subclass of `Traffic`.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone, simulate
    >>> @register_traffic("twice")
    ... class Twice(Traffic):
    ...     def start(self):
    ...         for node in self.sensors:
    ...             self.send(node, times=[10, 20])
    >>> pair = find_backbone(Network.from_points([(0, 0), (1, 0)], radio_range=1))
    >>> simulate(pair, 0, traffic="twice").totals["delivered"]
    2
    """
    return _class_decorator(traffic_models, name, Traffic)


def register_link(name: str) -> Callable[[Plugin], Plugin]:
    """Register a medium access protocol (MAC): a subclass of `Link`, whose fields are its options.

    Parameters
    ----------
    name
        What `link` is set to, in `simulate` or in a scenario's `simulation` block.

    Returns
    -------
    Callable
        A decorator, which returns the class.

    Raises
    ------
    InputError
        If the name is reserved for a built-in model, or the class is not a subclass of `Link`.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone, simulate
    >>> @register_link("pure_aloha")
    ... class PureAloha(Link):
    ...     def send(self, node, frame):
    ...         signal = self.transmit(node, frame)
    ...         node.after(self.airtime_s(frame), self.end, node, frame, signal)
    ...
    ...     def end(self, node, frame, signal):
    ...         arrived = self.deliver(node, frame, signal)
    ...         self.finish(node, frame, None if arrived else "no_ack")
    >>> pair = find_backbone(Network.from_points([(0, 0), (1, 0)], radio_range=1))
    >>> simulate(pair, 0, link="pure_aloha", routing="static").totals["delivered"]
    30
    """
    return _class_decorator(link_models, name, Link)


def register_energy(name: str) -> Callable[[Plugin], Plugin]:
    """Register an energy model: a subclass of `Energy`, whose fields are its options.

    Parameters
    ----------
    name
        What `energy` is set to, in `simulate` or in a scenario's `simulation` block.

    Returns
    -------
    Callable
        A decorator, which returns the class.

    Raises
    ------
    InputError
        If the name is reserved for a built-in model, or the class is not a subclass of `Energy`.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone, simulate
    >>> @register_energy("ten_milliwatts")
    ... class TenMilliwatts(Energy):
    ...     def powers_w(self, network, bit_rate_bps):
    ...         return 0.01, 0.01, 0.01, 0.01
    >>> pair = find_backbone(Network.from_points([(0, 0), (1, 0)], radio_range=1))
    >>> round(simulate(pair, 0, duration=100, energy="ten_milliwatts").totals["energy_j"], 6)
    1.0
    """
    return _class_decorator(energy_models, name, Energy)


def _function_decorator(
    registry: Registry[Any], name: str, base: type[FunctionModel], **attributes: Any
) -> Callable[[Plugin], Plugin]:
    registry.check_plugin_name(name)

    def register(function: Plugin) -> Plugin:
        model = base.wrapping(function, name, registry)
        for key, value in attributes.items():
            setattr(model, key, value)
        registry.add_plugin(name, model)
        return function

    return register


def _class_decorator(
    registry: Registry[Any], name: str, base: type[Model]
) -> Callable[[Plugin], Plugin]:
    registry.check_plugin_name(name)

    def register(model: Plugin) -> Plugin:
        if not (isinstance(model, type) and issubclass(model, base)):
            raise InputError(f"a {registry.kind} must be a subclass of wsnsim.{base.__name__}")
        try:
            model.model_rebuild(raise_errors=False)
        except PydanticUserError as error:
            raise InputError(
                f"the options of {name} must be numbers, text, flags or lists of them ({error})"
            ) from None
        registry.add_plugin(name, model)
        return cast(Plugin, model)

    return register
