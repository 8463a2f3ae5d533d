"""`--plugin FILE.py`, the option of every command in which a model can be named."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from wsnsim.core.plugin_files import PluginFile

Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="Run this Python file first, to register your own models. May be repeated.",
    ),
]


@contextmanager
def loaded(paths: list[Path] | None) -> Iterator[tuple["PluginFile", ...]]:
    """Load the files. Inside this block, an error in one of them is reported with its line."""
    from wsnsim.core.plugin_files import explaining_errors, load_plugin_files

    files = load_plugin_files(paths or ())
    with explaining_errors(files):
        yield files
