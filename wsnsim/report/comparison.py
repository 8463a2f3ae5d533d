"""The comparison of the backbones that the terminal, Jupyter and the page all show."""

import math
import shutil
import textwrap
from dataclasses import dataclass

from rich.cells import cell_len

from wsnsim.errors import counted
from wsnsim.report.estimates import SummaryRow, with_interval
from wsnsim.report.findings import compared_estimates, findings, shown_measures
from wsnsim.report.looks import looks_of
from wsnsim.report.selection import feasible_points, key_name, spread_over, value_text
from wsnsim.study.results import Results
from wsnsim.text import printable

MOST_ROWS = 40
_HEADINGS = {
    "size": "Size (nodes)",
    "weight": "Weight",
    "first_cutoff": "First cut-off at failure",
    "sink_reachability_area": "Nodes reaching a sink",
    "delivery_ratio": "Packets delivered",
    "energy_j": "Energy (J)",
    "first_cutoff_s": "First cut-off (s)",
}
_WIDEST_TEXT = 100


@dataclass(frozen=True)
class Comparison:
    """A table of plain text, what it shows in words, and how to read it."""

    columns: tuple[str, ...]
    name_columns: int
    """How many columns name the row: the sweep keys, then the backbone."""
    rows: tuple[tuple[str, ...], ...]
    sentences: tuple[str, ...]
    notes: tuple[str, ...]
    colours: dict[str, str]

    def __str__(self) -> str:
        width = shutil.get_terminal_size((_WIDEST_TEXT, 0)).columns
        table = self._aligned(self.rows)
        if max(map(cell_len, table), default=0) > width:
            # A table that wraps cannot be read, so the intervals give way.
            named = self.name_columns
            table = self._aligned(
                tuple(
                    (*row[:named], *(cell.partition(" ±")[0] for cell in row[named:]))
                    for row in self.rows
                )
            )
        notes = [note for note in self.notes if note[0] != "±" or "±" in "".join(table)]
        wrapper = textwrap.TextWrapper(
            max(min(width, _WIDEST_TEXT), 20), break_long_words=False, break_on_hyphens=False
        )
        blocks = (table, map(wrapper.fill, self.sentences), wrapper.wrap(" ".join(notes)))
        return "\n\n".join(filter(None, map("\n".join, blocks)))

    def _repr_html_(self) -> str:
        from wsnsim.report.templates import render

        return render("comparison.html.j2", comparison=self)

    def _aligned(self, rows: tuple[tuple[str, ...], ...]) -> list[str]:
        if not rows:
            return []
        columns = []
        for index, (heading, *cells) in enumerate(zip(self.columns, *rows, strict=True)):
            width = max(map(cell_len, [*cells, *heading.split(), "x" * min(len(heading), 9)]))
            lines = [*textwrap.wrap(heading, width, break_on_hyphens=False), "-" * width, *cells]
            left = index < self.name_columns
            gaps = [" " * (width - cell_len(line)) for line in lines]
            padded = [a + b if left else b + a for a, b in zip(lines, gaps, strict=True)]
            columns.append((width, padded))
        height = max(len(lines) for _, lines in columns)
        filled = [[" " * width] * (height - len(lines)) + lines for width, lines in columns]
        return ["  ".join(line).rstrip() for line in zip(*filled, strict=True)]


def comparison(results: Results) -> Comparison:
    feasible, keys = feasible_points(results), results._sweep_keys
    estimates = compared_estimates(results, feasible)
    measures = shown_measures(results, estimates)
    points = spread_over(feasible, max(1, MOST_ROWS // len(results._points[0].labels)))
    missing = SummaryRow(math.nan, math.nan, math.nan)
    rows = tuple(
        (
            *(printable(value_text(results, key, point.values[key])) for key in keys),
            printable(label),
            *(
                with_interval(measure, estimates[point].get(measure, {}).get(label, missing))
                for measure in measures
            ),
        )
        for point in points
        for label in point.labels
    )
    cells = "".join(cell for row in rows for cell in row[len(keys) + 1 :])
    rejected, left_out = results.backbones[["rejected", "left_out"]].max()
    notes = {
        "± gives the 95% interval of a mean over replications.": "±" in cells,
        "≥ marks a lower bound: in some runs nobody was ever cut off.": "≥" in cells,
        "A node is cut off when it is alive but has no route to a sink.": bool(rows),
        "Nodes reaching a sink is their share of the live ones, averaged over the failures.": (
            "sink_reachability_area" in measures
        ),
        "Delivery is a share of the packets sent, and a node with an empty battery sends none.": (
            "first_cutoff_s" in measures
        ),
        f"{len(points):,} of {len(feasible):,} sweep points are shown; summary.csv has all.": (
            len(points) < len(feasible)
        ),
        "Infeasible deployments were drawn again, which favours well-connected ones.": rejected > 0,
        f"Up to {counted(left_out, 'weakly linked node')} per deployment had to be left out.": (
            left_out > 0
        ),
    }
    return Comparison(
        (
            *(key_name(results, key) for key in keys),
            "Backbone",
            *map(_HEADINGS.__getitem__, measures),
        ),
        len(keys) + 1,
        rows,
        tuple(map(printable, findings(results, estimates, measures))),
        tuple(note for note, applies in notes.items() if applies),
        {
            printable(label): look.colour
            for point in points
            for label, look in looks_of(point.labels).items()
        },
    )
