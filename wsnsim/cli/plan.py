"""The command that plans a site."""

import json
import textwrap
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wsnsim.cli import network_options as given
from wsnsim.core.errors import InputError
from wsnsim.core.escaping import file_name, printable
from wsnsim.core.log import log

if TYPE_CHECKING:
    from wsnsim.backbone.overlay import Overlay
    from wsnsim.planning.site_plan.plan import BatteryLife
    from wsnsim.report.plan.sections import Section

_ROWS_SHOWN, _WIDTH = 15, 100
_LEAST_PROBABILITY = 0.001
_DUTY_OPTIONS = ("report_every", "wake_interval", "radio", "battery", "base_draw")


def plan(
    context: typer.Context,
    file: given.NetworkFile,
    radio_range: given.Range = None,
    sinks: given.Sinks = None,
    k: Annotated[int, typer.Option("-k", metavar="K", help="Plan for any K - 1 failures.")] = 2,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For plan.html and nodes.csv.  [default: NAME-plan]"),
    ] = None,
    as_json: given.Json = False,
    pairs: Annotated[
        bool, typer.Option("--pairs", help="List the pairs of failures that cut nodes off, too.")
    ] = False,
    relays: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="How many relay, sinks included.  [default: the fewest, or lightest by weight]",
        ),
    ] = None,
    failure_probability: Annotated[
        str, typer.Option(metavar="P", help="How likely each node is to fail.")
    ] = "20%",
    seed: given.Seed = 0,
    report_every: Annotated[
        str | None, typer.Option(metavar="TIME", help="For battery life.  [default: 5 min]")
    ] = None,
    wake_interval: Annotated[
        str | None, typer.Option(metavar="TIME", help="How often relays listen.  [default: 125 ms]")
    ] = None,
    radio: Annotated[
        str | None,
        typer.Option(metavar="CHIP", help="Or cc2538, cc2650, nrf52840.  [default: cc2420]"),
    ] = None,
    battery: Annotated[
        str | None, typer.Option(metavar="SIZE", help="In mAh, Wh or J.  [default: 2500 mAh]")
    ] = None,
    base_draw: Annotated[
        str | None, typer.Option(metavar="DRAW", help="Of the processor and sensors, as 20uA.")
    ] = None,
    no_battery: Annotated[
        bool, typer.Option("--no-battery", help="Leave battery life out, which is quicker.")
    ] = False,
    sinks_at: given.SinksAt = None,
    sinks_wired: given.SinksWired = False,
    obstacles: given.Obstacles = None,
    region: given.Region = None,
    no_walls: given.NoWalls = False,
    columns: given.Columns = None,
    coordinates: given.Coordinates = None,
    flatten: given.Flatten = False,
    format: given.Format = None,
    links: given.Links = None,
    min_pdr: given.MinPdr = None,
    min_rssi: given.MinRssi = None,
    skip_invalid: given.SkipInvalid = False,
    where: given.Where = None,
) -> None:
    """Plan a site: who relays, where it is weak, and where to add nodes."""
    from wsnsim.core.options import checked_whole
    from wsnsim.io.reading import read_with_table
    from wsnsim.planning.site_plan.plan import Request, plan_site
    from wsnsim.report.plan.files import check_folder, write_plan
    from wsnsim.report.plan.sections import sections, summary
    from wsnsim.report.plan.summary import plain_values

    if not sinks and not sinks_at:
        raise InputError("name the gateway with --sink ID, or add one with --sink-at X,Y")
    request = Request(
        k=checked_whole("k", k, 1),
        relays=None if relays is None else checked_whole("--relays", relays, 1),
        pairs=pairs,
        failure_probability=_probability(failure_probability),
        seed=checked_whole("seed", seed, 0),
        battery_life=_battery_life(context.params),
    )
    folder = out.expanduser() if out else Path(f"{file_name(file.stem)}-plan")
    check_folder(folder, given.input_files(context.params))
    network, table = read_with_table(file, **given.reading(context.params))
    found = plan_site(*given.with_site(network, context.params), request)
    # The result is printed first, so that a file that cannot be written does not lose it.
    if as_json:
        print(json.dumps(plain_values(found)))
    else:
        print("\n".join(line for sentence in summary(found) for line in _wrapped(sentence, "")))
        for section in sections(found, table, _ROWS_SHOWN):
            print("\n".join(["", section.title, *_lines(section)]))
        print(flush=True)
    log.info("wrote %s", ", ".join(map(str, write_plan(found, table, file.name, folder))))


def _battery_life(arguments: Mapping[str, Any]) -> "Callable[[Overlay, int], BatteryLife] | None":
    typed = {name: arguments[name] for name in _DUTY_OPTIONS if arguments[name] is not None}
    if arguments["no_battery"]:
        if typed:
            flag = next(iter(typed)).replace("_", "-")
            raise InputError(f"--{flag} is for the battery life, so leave out it or --no-battery")
        return None
    from wsnsim.sim.battery_life import Duty

    duty = Duty(**typed)
    duty.check()
    return duty.battery_life


def _probability(typed: str) -> float:
    from wsnsim.failures.random import Independent

    try:
        probability = Independent.parse({"probability": typed}).probability
    except InputError:
        probability = 0
    if not _LEAST_PROBABILITY <= probability < 1:
        raise InputError(
            f"--failure-probability is a share from {_LEAST_PROBABILITY:.1%} to below 100%, such "
            f"as 0.2 or 20%, and not {typed[:40]!r}"
        )
    return probability


def _wrapped(sentence: str, indent: str = "  ") -> list[str]:
    return textwrap.wrap(
        printable(sentence),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )


def _lines(section: "Section") -> Iterator[str]:
    for sentence in section.sentences:
        yield from _wrapped(sentence)
    if section.rows:
        cells = [section.header, *(row.cells for row in section.rows)]
        rows = [list(map(printable, row)) for row in cells]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            yield "    " + "   ".join(map(str.ljust, row, widths)).rstrip()
    yield from _wrapped(section.remark)
