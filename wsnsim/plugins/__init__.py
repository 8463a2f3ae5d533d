"""Users' own models, of every family."""

from wsnsim.plugins.register import (
    register_failure_model,
    register_metric,
    register_placement,
    register_routing,
    register_solver,
)

__all__ = [
    "register_failure_model",
    "register_metric",
    "register_placement",
    "register_routing",
    "register_solver",
]
