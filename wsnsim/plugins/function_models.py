"""Models that wrap a user's plain function, and check what it returns."""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import shapely
from pydantic import Field, PydanticUserError, create_model

from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.solver import Solver
from wsnsim.core.arrays import Floats, mask_of, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.core.registry import Model, Registry
from wsnsim.core.seeds import random_stream
from wsnsim.failures.custom import CustomFailures
from wsnsim.network.area import Area
from wsnsim.network.network import unlinked
from wsnsim.network.placements import Placement
from wsnsim.resilience.metrics.custom import CustomMetric


class FunctionModel(Model):
    """A model that hands its work to a user's function."""

    offered_arguments: ClassVar[tuple[str, ...]]
    """The arguments that the function may take, in order."""
    checks_argument_names: ClassVar[bool] = False
    """Whether to refuse an offered argument's name in another's place."""
    reserved_keys: ClassVar[tuple[str, ...]] = ()
    """Keys that stand beside its options in a scenario or a call."""
    user_function: ClassVar[Callable[..., Any]]

    @classmethod
    def wrapping(
        cls, function: Callable[..., Any], name: str, registry: Registry[Any]
    ) -> type["FunctionModel"]:
        """A subclass that calls `function`, with a field for each of the function's options."""
        if not callable(function):
            raise InputError(f"the {registry.kind} {name} must be a function")
        arguments, options = _split_parameters(function)
        if len(arguments) > len(cls.offered_arguments):
            raise InputError(
                f"a {registry.kind} is given ({', '.join(cls.offered_arguments)}) and {name} takes "
                f"({', '.join(arguments)}); give each further argument a default"
            )
        if cls.checks_argument_names:
            for given, offered in zip(arguments, cls.offered_arguments, strict=False):
                if given != offered and given in cls.offered_arguments:
                    raise InputError(
                        f"a {registry.kind} is given ({', '.join(cls.offered_arguments)}) in that "
                        f"order, so `{given}` of {name} would get `{offered}`; keep the order"
                    )
        if clashes := [key for key in options if key in (registry.key, "name", *cls.reserved_keys)]:
            raise InputError(f"the option `{clashes[0]}` of {name} is a reserved name; rename it")
        fields: dict[str, Any] = {}
        for key, option in options.items():
            kind = Any if option.annotation is option.empty else option.annotation
            default = ... if option.default is option.empty else option.default
            # An option keeps its name even if a later version gives the base class a method or a
            # key of that name. Its field is then stored under another name.
            is_taken = hasattr(cls, key) or key in cls.model_fields
            fields[f"own_{key}" if is_taken else key] = kind, Field(default, alias=key)
            if hidden := cls.model_fields.get(key):
                fields[key] = Any, Field(hidden.default, alias=f"built_in_{key}")
        try:
            model = create_model(
                name,
                __base__=cls,
                __module__=_module_of(function),
                __doc__=inspect.getdoc(function) or f"The user's own {registry.kind} `{name}`.",
                **fields,
            )
            model.model_rebuild(force=True)
        except (PydanticUserError, NameError) as error:
            raise InputError(
                f"the options of {name} must be numbers, text, flags or lists of them ({error})"
            ) from None
        model.user_function = function
        return model

    def call_function(self, *offered: Any) -> Any:
        """Call the function with as many of the arguments as it takes, and with its options."""
        function = type(self).user_function
        arguments, options = _split_parameters(function)
        fields = {field.alias: name for name, field in type(self).model_fields.items()}
        values = {key: getattr(self, fields[key]) for key in options}
        return function(*offered[: len(arguments)], **values)


class FunctionSolver(FunctionModel, Solver):
    """A solver made by `register_solver`."""

    offered_arguments = ("network", "k", "m", "required", "rng")
    reserved_keys = ("k", "m", "label", "required", "seed", "time_limit")

    def solve(self, problem: Problem) -> Solution:
        network = problem.network
        required = network.internal.ids_of(nodes_of(problem.required))
        rng = random_stream(problem.seed, "plug-in")
        ids = self.call_function(network, problem.k, problem.m, required, rng)
        if ids is None:
            raise InputError(f"the plug-in {self.name} returned nothing; it must return node ids")
        chosen = network.internal.numbers_of(ids)
        return Solution(mask_of(chosen, len(network)) | problem.required)


class FunctionPlacement(FunctionModel, Placement):
    """A placement made by `register_placement`."""

    offered_arguments = ("count", "region", "rng")

    def place(self, count: int, area: Area, rng: np.random.Generator) -> Floats:
        points = unlinked(self.call_function(count, area.free, rng)).positions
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


class FunctionFailures(FunctionModel, CustomFailures):
    """A failure model made by `register_failure_model`."""

    offered_arguments = ("network", "pool", "rng", "relays", "sinks")
    reserved_keys = ("among", "fraction", "duration", "seed", "pool")

    def choose(self, *offered: Any) -> Any:
        return self.call_function(*offered)


class FunctionMetric(FunctionModel, CustomMetric):
    """A metric made by `register_metric`."""

    offered_arguments = ("network", "relays", "alive", "sinks")
    checks_argument_names = True

    def value(self, *offered: Any) -> Any:
        return self.call_function(*offered)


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


def _module_of(function: Callable[..., Any]) -> str:
    """The module that a plug-in counts as part of. It is never wsnsim's, which means built in."""
    module = getattr(function, "__module__", None) or "__main__"
    return "__main__" if module.startswith("wsnsim.") else module
