"""What every metric provides, and the registry that lists them."""

import math
from typing import Annotated, Any, ClassVar

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

from wsnsim.core.arrays import Floats, Ints
from wsnsim.core.registry import Model, Registry
from wsnsim.resilience.sequence import FailureSequence

DEFAULT_METRICS = ("sink_reachability", "intact", "largest_component", "coverage", "stretch")


class Metric(Model):
    """A number that describes the network after each failure. Its docstring captions its curve.

    To add one, write a module in `metrics/` and name it in `metric_models` below. The tables and
    the figures follow from what the class declares.
    """

    title: ClassVar[str]
    """What the number is, short enough for the axis of a figure."""
    unit: ClassVar[str] = ""
    least: ClassVar[float] = -math.inf
    most: ClassVar[float] = math.inf
    """`least` and `most` bound every value, and so every confidence interval."""
    is_binary: ClassVar[bool] = False
    """Whether every value is 0 or 1, so that a mean is a probability."""
    is_guaranteed: ClassVar[bool] = False
    """Whether a (k,m)-backbone keeps it at 1 through fewer than min(k, m) failures of nodes or
    links, as long as a sink is alive."""

    def compute(self, sequence: FailureSequence, counts: Ints) -> Floats:
        """The value after each of these ascending numbers of failures; NaN where there is none."""
        raise NotImplementedError


metric_models: Registry[Metric] = Registry(
    "metric",
    [
        "wsnsim.resilience.metrics.sink_reachability",
        "wsnsim.resilience.metrics.intact",
        "wsnsim.resilience.metrics.largest_component",
        "wsnsim.resilience.metrics.coverage",
        "wsnsim.resilience.metrics.stretch",
    ],
    key="metric",
)


class _RegisteredName:
    """Makes pydantic accept the name of any registered metric, in any case."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_plain_validator_function(
            lambda name: metric_models.lookup(name).name
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"type": "string", "enum": list(metric_models.models())}


MetricName = Annotated[str, _RegisteredName()]
