"""The command line: its commands, and how errors become messages and exit statuses."""

import atexit
import codecs
import gc
import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import wsnsim
from wsnsim.cli import plan, solve, studies
from wsnsim.core.errors import InfeasibleError, InputError, WsnsimError
from wsnsim.core.escaping import MistakesError, printable
from wsnsim.core.log import log

_IN_ASCII = {
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{PLUS-MINUS SIGN}": "+/-",
    "\N{ALMOST EQUAL TO}": "~",
    "\N{MULTIPLICATION SIGN}": "x",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{EM DASH}": "-",
    "\N{MIDDLE DOT}": "-",
    "\N{HORIZONTAL ELLIPSIS}": "...",
    "\N{RIGHTWARDS ARROW}": "->",
    "\N{DAGGER}": "+",
    "\N{MICRO SIGN}": "u",
}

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
    plan.plan,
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


class _LogPrinter(logging.Handler):
    """Prints to whatever `sys.stderr` is at the time, so notes appear above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning: " if record.levelno >= logging.WARNING else ""
        print(printable(kind + record.getMessage()), file=sys.stderr)


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Replace what the output's encoding lacks: `>=` for a sign, an escape for a letter."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(sign) or ascii(sign)[1:-1] for sign in lacking), error.end


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: 0 when done, 1 if infeasible, 2 for bad input, else 3."""
    codecs.register_error("wsnsim_ascii", _spell_in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="wsnsim_ascii")
    # Collecting the libraries' objects at exit takes most of a second, and frees nothing of use.
    atexit.register(gc.freeze)
    notes = _LogPrinter()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    try:
        app(arguments, prog_name="wsnsim")
    except MistakesError as error:
        _fail(str(error), 2, keep_lines=True)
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


def _fail(message: str, status: int, keep_lines: bool = False) -> None:
    print(printable(f"error: {message}", keep_lines), file=sys.stderr)
    sys.exit(status)
