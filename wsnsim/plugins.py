"""Users' own solvers, placements, failure models and routing protocols."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
import shapely
from pydantic import PydanticUserError, create_model

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.core.arrays import Floats, Nodes, mask_of, nodes_of
from wsnsim.core.errors import InputError, listing
from wsnsim.core.registry import Model, Registry
from wsnsim.core.seeds import random_stream
from wsnsim.failures.model import FailureModel, even_times, failure_models
from wsnsim.failures.schedule import Schedule
from wsnsim.network.area import Area
from wsnsim.network.network import Network, unlinked
from wsnsim.network.placements import Placement, placements
from wsnsim.sim.routing.base import Routing, routings

Plugin = TypeVar("Plugin", bound=Callable[..., Any])


def register_solver(name: str) -> Callable[[Plugin], Plugin]:
    """Decorates `function(network, k, m, required, rng)`, which returns a backbone's ids.

    The function may leave off arguments from the end. Those with a default are its options. The
    required nodes are added to its result, which is then checked.

    >>> from wsnsim import find_backbone
    >>> @register_solver("inner_nodes")
    ... def inner_nodes(network):
    ...     return [node for node in network.ids if len(network.neighbours(node)) > 1]
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> find_backbone(line, solver="inner_nodes").nodes
    (1, 2)
    """
    return _decorator(solvers, name, _FunctionSolver)


def register_placement(name: str) -> Callable[[Plugin], Plugin]:
    """Decorates `function(count, region, rng)`, which returns one (x, y) per node.

    `region` is a shapely geometry with the obstacles taken out. Arguments with a default are the
    placement's options.
    """
    return _decorator(placements, name, _FunctionPlacement)


def register_failure_model(name: str) -> Callable[[Plugin], Plugin]:
    """Decorates `function(network, pool, rng, relays, sinks)`, which picks from the ids in `pool`.

    It returns ids in order of failure, or a mapping from id to time in seconds. It may leave off
    arguments from the end. Those with a default are its options.
    """
    return _decorator(failure_models, name, _FunctionFailures)


def register_routing(name: str) -> Callable[[Plugin], Plugin]:
    """Decorates a subclass of `Routing`. Its fields are the protocol's options."""
    _check_name(routings, name)

    def register(protocol: Plugin) -> Plugin:
        if not (isinstance(protocol, type) and issubclass(protocol, Routing)):
            raise InputError("register_routing decorates a subclass of wsnsim.Routing")
        routings.register(name)(protocol)
        return cast(Plugin, protocol)

    return register


class _Function(Model):
    """A model that hands its work to a user's function."""

    _offered: ClassVar[tuple[str, ...]]
    """The arguments that the function may take, in order."""
    _reserved: ClassVar[tuple[str, ...]] = ()
    """Keys that stand beside its options in a scenario or a call."""
    _function: ClassVar[Callable[..., Any]]

    def _call(self, *offered: Any) -> Any:
        function = type(self)._function
        arguments, options = _split_parameters(function)
        return function(*offered[: len(arguments)], **{key: getattr(self, key) for key in options})

    def _numbers(self, network: Network, ids: Any) -> Nodes:
        if ids is None:
            raise InputError(f"the plug-in {self.name} returned nothing; it must return node ids")
        return network.internal.numbers_of(ids)


class _FunctionSolver(_Function, Solver):
    _offered = ("network", "k", "m", "required", "rng")
    _reserved = ("k", "m", "label", "required", "seed", "time_limit")

    def solve(self, problem: Problem) -> Solution:
        network = problem.network
        required = network.internal.ids_of(nodes_of(problem.required))
        rng = random_stream(problem.seed, "plug-in")
        chosen = self._numbers(network, self._call(network, problem.k, problem.m, required, rng))
        return Solution(mask_of(chosen, len(network)) | problem.required)


class _FunctionPlacement(_Function, Placement):
    _offered = ("count", "region", "rng")

    def place(self, count: int, area: Area, rng: np.random.Generator) -> Floats:
        points = unlinked(self._call(count, area.free, rng)).positions
        assert points is not None
        if len(points) != count:
            raise InputError(f"the placement {self.name} gave {len(points)} nodes, not {count}")
        outside = points[~area.holds(points)]
        rounding = 1e-9 * np.abs(area.free.bounds).max()
        if len(stray := outside[shapely.distance(area.free, shapely.points(outside)) > rounding]):
            raise InputError(
                f"the placement {self.name} put a node at {stray[0].tolist()}; keep nodes inside "
                "the region and out of the obstacles"
            )
        return points


class _FunctionFailures(_Function, FailureModel):
    _offered = ("network", "pool", "rng", "relays", "sinks")
    _reserved = ("duration", "seed")

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        network, pool = overlay.network, self.pool(overlay, seed)
        chosen = self._call(
            network,
            list(network.internal.ids_of(pool)),
            random_stream(seed, "plug-in"),
            network.internal.ids_of(nodes_of(overlay.relays)),
            network.internal.ids_of(overlay.sinks),
        )
        victims = self._numbers(network, chosen)
        if len(strangers := np.setdiff1d(victims, pool)):
            raise InputError(
                f"the failure model {self.name} chose node "
                f"{listing(network.internal.ids_of(strangers))}; choose only from `pool`"
            )
        count = min(self.count(len(pool)), len(victims))
        if not isinstance(chosen, Mapping):
            return Schedule.of(even_times(count, duration_s), victims[:count], len(pool))
        times = np.array(list(chosen.values()), np.float64)
        if not (np.isfinite(times) & (times >= 0)).all():
            raise InputError(f"the failure model {self.name} must give finite times, from 0 s")
        earliest = np.argsort(times, kind="stable")[:count]
        return Schedule.of(times[earliest], victims[earliest], len(pool))


def _decorator(
    registry: Registry[Any], name: str, base: type[_Function]
) -> Callable[[Plugin], Plugin]:
    _check_name(registry, name)

    def register(function: Plugin) -> Plugin:
        arguments, options = _split_parameters(function)
        if len(arguments) > len(base._offered):
            raise InputError(
                f"a {registry.kind} is given ({', '.join(base._offered)}) and {name} takes "
                f"({', '.join(arguments)}); give each further argument a default"
            )
        reserved = {registry.key, "name", *base._reserved, *base.model_fields}
        if clashes := [key for key in options if key in reserved or hasattr(base, key)]:
            raise InputError(f"the option `{clashes[0]}` of {name} is a reserved name; rename it")
        fields: dict[str, Any] = {key: _field(option) for key, option in options.items()}
        try:
            model = create_model(
                name,
                __base__=base,
                __module__=_home_of(function),
                __doc__=inspect.getdoc(function) or "A plug-in.",
                **fields,
            )
            model.model_rebuild(force=True)
        except (PydanticUserError, NameError) as error:
            raise InputError(
                f"the options of {name} must be numbers, text, flags or lists of them ({error})"
            ) from None
        model._function = function
        registry.register(name)(model)
        return function

    return register


def _check_name(registry: Registry[Any], name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'give the {registry.kind} a name, as in @register_...("mine")')
    if registry.is_built_in(name):
        raise InputError(f"{name} is a built-in {registry.kind}; choose another name")


def _split_parameters(
    function: Callable[..., Any],
) -> tuple[list[str], dict[str, inspect.Parameter]]:
    """The names of a function's plain arguments, and its options by name."""
    arguments, options = [], {}
    for key, parameter in inspect.signature(function).parameters.items():
        if parameter.default is not parameter.empty or parameter.kind is parameter.KEYWORD_ONLY:
            options[key] = parameter
        elif parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            arguments.append(key)
    return arguments, options


def _field(option: inspect.Parameter) -> tuple[Any, Any]:
    kind = Any if option.annotation is option.empty else option.annotation
    return kind, ... if option.default is option.empty else option.default


def _home_of(function: Callable[..., Any]) -> str:
    """The module that a plug-in counts as part of. It is never wsnsim's, which means built in."""
    module = getattr(function, "__module__", None) or "__main__"
    return "__main__" if module.startswith("wsnsim.") else module
