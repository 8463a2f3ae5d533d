"""Wireless sensor networks: fault-tolerant backbones, node failures and routing survival."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wsnsim.backbone.check import Verdict as Verdict
    from wsnsim.backbone.check import check_backbone as check_backbone
    from wsnsim.backbone.find import find_backbone as find_backbone
    from wsnsim.backbone.nutov.solvers import connect_terminals as connect_terminals
    from wsnsim.backbone.result import Backbone as Backbone
    from wsnsim.core.errors import InfeasibleError as InfeasibleError
    from wsnsim.core.errors import InputError as InputError
    from wsnsim.core.errors import WsnsimError as WsnsimError
    from wsnsim.failures.api import draw_failures as draw_failures
    from wsnsim.io.reading import read_network as read_network
    from wsnsim.io.writing import write_network as write_network
    from wsnsim.network.network import Network as Network
    from wsnsim.pipeline import run as run
    from wsnsim.plugins import register_failure_model as register_failure_model
    from wsnsim.plugins import register_placement as register_placement
    from wsnsim.plugins import register_routing as register_routing
    from wsnsim.plugins import register_solver as register_solver
    from wsnsim.report.charts.curves import plot_curves as plot_curves
    from wsnsim.report.charts.delivery import plot_delivery as plot_delivery
    from wsnsim.report.charts.sweeps import plot_sweep as plot_sweep
    from wsnsim.report.charts.tradeoff import plot_tradeoff as plot_tradeoff
    from wsnsim.report.maps.animation import animate_failures as animate_failures
    from wsnsim.report.maps.topology import plot_topology as plot_topology
    from wsnsim.resilience.api import cut_off as cut_off
    from wsnsim.resilience.api import resilience_curves as resilience_curves
    from wsnsim.sim.api import simulate as simulate
    from wsnsim.sim.routing.base import Routing as Routing
    from wsnsim.site.site import place_nodes as place_nodes
    from wsnsim.study.results.reading import Results as Results
    from wsnsim.study.results.reading import load_results as load_results

# Each name is imported on first use, so that the command line starts at once.
_HOMES = {
    "Backbone": "backbone.result",
    "InfeasibleError": "core.errors",
    "InputError": "core.errors",
    "Network": "network.network",
    "Routing": "sim.routing.base",
    "Verdict": "backbone.check",
    "WsnsimError": "core.errors",
    "check_backbone": "backbone.check",
    "connect_terminals": "backbone.nutov.solvers",
    "find_backbone": "backbone.find",
    "read_network": "io.reading",
    "animate_failures": "report.maps.animation",
    "plot_curves": "report.charts.curves",
    "plot_delivery": "report.charts.delivery",
    "plot_sweep": "report.charts.sweeps",
    "plot_tradeoff": "report.charts.tradeoff",
    "plot_topology": "report.maps.topology",
    "Results": "study.results.reading",
    "load_results": "study.results.reading",
    "place_nodes": "site.site",
    "draw_failures": "failures.api",
    "resilience_curves": "resilience.api",
    "cut_off": "resilience.api",
    "simulate": "sim.api",
    "register_solver": "plugins",
    "register_placement": "plugins",
    "register_failure_model": "plugins",
    "register_routing": "plugins",
    "write_network": "io.writing",
    "run": "pipeline",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("wsnsim")
    if name not in _HOMES:
        raise AttributeError(f"module 'wsnsim' has no attribute {name!r}")
    return getattr(import_module(f"wsnsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
