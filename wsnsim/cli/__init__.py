"""The command line: its commands, and how errors become messages and exit statuses."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import wsnsim
from wsnsim.cli import solve, studies
from wsnsim.errors import InfeasibleError, InputError, WsnsimError
from wsnsim.text import printable

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    studies.run,
    solve.solve,
    solve.verify,
    studies.check,
    studies.report,
    studies.init,
    studies.schema,
):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"wsnsim {wsnsim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate wireless sensor networks: backbones, node failures and routing survival.

    To begin: wsnsim init quickstart && wsnsim run quickstart.yaml
    """


class _Notes(logging.Handler):
    """Prints to whatever `sys.stderr` is at the time, so notes appear above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning: " if record.levelno >= logging.WARNING else ""
        print(printable(kind + record.getMessage()), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: 0 when done, 1 if infeasible, 2 for bad input, else 3."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Collecting the libraries' objects at exit takes most of a second, and frees nothing of use.
    atexit.register(gc.freeze)
    log, notes = logging.getLogger("wsnsim"), _Notes()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    try:
        app(arguments, prog_name="wsnsim")
    except WsnsimError as error:
        status = 1 if isinstance(error, InfeasibleError) else 3
        _fail(str(error), 2 if isinstance(error, InputError) else status)
    except OSError as error:
        where = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        _fail(f"{where}{error.strerror or error}", 2)
    except MemoryError:
        _fail("out of memory; use a smaller network, a shorter range or fewer --jobs", 3)
    finally:
        log.removeHandler(notes)
        log.setLevel(level)


def _fail(message: str, status: int) -> None:
    print(printable(f"error: {message}"), file=sys.stderr)
    sys.exit(status)
