"""Users' own models, of every family."""

from wsnsim.plugins.register import (
    register_energy,
    register_failure_model,
    register_link,
    register_metric,
    register_placement,
    register_routing,
    register_solver,
    register_traffic,
)

__all__ = [
    "register_energy",
    "register_failure_model",
    "register_link",
    "register_metric",
    "register_placement",
    "register_routing",
    "register_solver",
    "register_traffic",
]
