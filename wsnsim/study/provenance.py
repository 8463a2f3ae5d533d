"""What a study's results depend on besides its settings: packages and plug-ins."""

import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from typing import Any

from pydantic import BaseModel

from wsnsim.registry import Model
from wsnsim.study.plan import Plan

_PACKAGES = ("wsnsim", "numpy", "scipy", "numba", "shapely", "simpy", "pyproj", "pyscipopt")


def package_versions() -> dict[str, str]:
    """Of those that can change a number in the tables."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def plug_ins(plan: Plan) -> list[type[Model]]:
    """The users' own models that the plan names."""
    models = {model: None for point in plan.points for model in _models(point.scenario)}
    return [model for model in models if model._code_digest]


def _models(value: Any) -> Iterator[type[Model]]:
    if isinstance(value, Model):
        yield type(value)
    if isinstance(value, BaseModel):
        value = tuple(vars(value).values())
    if isinstance(value, tuple):
        for item in value:
            yield from _models(item)
