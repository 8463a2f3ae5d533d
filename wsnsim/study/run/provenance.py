"""What a study's results depend on besides its settings: the code that computes them.

Saved runs are reused only when that code is known to be the same. For wsnsim and its libraries,
the source and the versions show it. A plug-in's file can show only that it has changed: even an
unchanged one may depend on other modules, on a notebook's variables or on any file.
"""

import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from typing import Any

from pydantic import BaseModel

from wsnsim.core.errors import listing
from wsnsim.core.jit import DIGEST_AT_IMPORT, package_digest
from wsnsim.core.registry import Model, is_plug_in
from wsnsim.study.scenario.plan import Plan, digest

_PACKAGES = ("wsnsim", "numpy", "scipy", "numba", "shapely", "simpy", "pyproj", "pyscipopt")


def package_versions() -> dict[str, str]:
    """The versions of the packages that can change a number in the tables."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def plug_ins(plan: Plan) -> list[type[Model]]:
    """The users' own models that the plan names."""
    models = {model: None for point in plan.points for model in _models(point.scenario)}
    return [model for model in models if is_plug_in(model)]


def plugin_digest(plan: Plan) -> str:
    """A hash of the `--plugin` files, which shows an edit. Empty if no plug-in is used."""
    return digest(sorted(file.digest for file in plan.plugin_files)) if plug_ins(plan) else ""


def source_digests() -> list[str]:
    """Hashes of wsnsim's source: one, or two if it was edited after this process imported it."""
    return sorted({DIGEST_AT_IMPORT, package_digest()})


def doubt_about_code(plan: Plan) -> str | None:
    """Why the code may differ from that of an earlier run with equal digests and versions."""
    if names := [getattr(model, "name", model.__name__) for model in plug_ins(plan)]:
        return f"wsnsim cannot tell whether a plug-in ({listing(names, 3)}) has changed"
    if len(source_digests()) > 1:
        return "wsnsim's own source was edited after it had been imported"
    return None


def _models(value: Any) -> Iterator[type[Model]]:
    if isinstance(value, Model):
        yield type(value)
    if isinstance(value, BaseModel):
        value = tuple(vars(value).values())
    if isinstance(value, dict):
        value = tuple(value.values())
    if isinstance(value, tuple | list):
        for item in value:
            yield from _models(item)
