"""A finished study, read from its folder."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wsnsim.core.errors import InputError
from wsnsim.core.escaping import from_spreadsheet
from wsnsim.core.files import FilePath
from wsnsim.study.results.cells import cell
from wsnsim.study.results.manifest import MANIFEST, read_manifest, store_files

if TYPE_CHECKING:
    from wsnsim.study.results.snapshot import Snapshot

# A larger table is read when it is first asked for.
_READ_AT_ONCE_BYTES = 32 * 2**20
# From 3.1 on, pandas reads floats exactly without being asked.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EVERY_DIGIT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_TEXT_COLUMNS = ("backbone", "versus", "solver", "metric", "measure", "reason", "event", "detail")
_ID_COLUMNS = ("node", "peer")


@dataclass(frozen=True, eq=False)
class Point:
    """One combination of the sweep's values. A study without a sweep has one point."""

    number: int
    values: dict[str, Any]
    """By sweep key, as they stand in the tables' columns."""
    labels: tuple[str, ...]
    """The backbones in the scenario's order. Where k is swept, default labels change with it."""
    replications: int
    """How many were feasible. With none, the point has no snapshot."""
    duration_s: float
    text_ids: bool


class _Table:
    """A table of `Results`, read from the CSV file of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, results: "Results | None", owner: type) -> Any:
        if results is None:
            return self
        return vars(results).setdefault(self.name, results.internal.read(self.name))


class Results:
    """The tables of a study as pandas DataFrames. Each sweep key is a column of every table."""

    backbones = _Table()
    """One row per backbone and replication: its size, weight and lower bound."""
    members = _Table()
    """One row per backbone node."""
    curves = _Table()
    """One row per backbone, metric and failure count: the mean and its 95% interval."""
    survival = _Table()
    """One row per run: failures until the first cut-off, and the area under each curve."""
    packets = _Table()
    """One row per simulation run."""
    timeline = _Table()
    """One row per simulation run and time window."""
    recoveries = _Table()
    """One row per simulation run and failure."""
    trace = _Table()
    """One row per simulated event, where the scenario asks for a trace."""
    summary = _Table()
    """One row per backbone and measure: mean, ci_low, ci_high, n, censored and reliable."""
    differences = _Table()
    """As `summary`, for the paired difference `backbone` minus `versus`."""
    infeasible = _Table()
    """One row per replication of a sweep point that could not be run, with the reason."""

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder = folder
        self.settings: dict[str, Any] = manifest["settings"]
        """The resolved scenario, as in the folder's `scenario.yaml`."""
        names = [name for name, value in vars(Results).items() if isinstance(value, _Table)]
        self.internal = SavedStudy(folder, manifest, names)
        """What wsnsim's own code works on. It is not public, and may change in any release."""
        for name, (size, _) in self.internal.stamps.items():
            if size <= _READ_AT_ONCE_BYTES:
                getattr(self, name)

    def __repr__(self) -> str:
        counts = sorted({point.replications for point in self.internal.points})
        replications = f"{counts[0]:,}" + f" to {counts[-1]:,}" * (len(counts) > 1)
        sweep = f", {len(self.internal.points):,} sweep points" * bool(self.internal.sweep_keys)
        labels = list(self.internal.points[0].labels)
        return (
            f"<Results of {self.settings['name']!r}: backbones {labels}, "
            f"{replications} replication{'s' * (counts != [1])}{sweep}>"
        )

    def _repr_html_(self) -> str:
        # The one import against the layers' order: Jupyter asks the object for its display.
        return str(
            import_module("wsnsim.report.findings.comparison").comparison(self)._repr_html_()
        )


class SavedStudy:
    """A result folder as wsnsim's own code reads it: its sweep points, snapshots and files."""

    def __init__(self, folder: Path, manifest: dict[str, Any], tables: list[str]) -> None:
        self.folder = folder
        self.manifest = manifest
        self.sweep_units: dict[str, str] = manifest["sweep_units"]
        self.sweep_keys = tuple(self.sweep_units)
        self.points = tuple(
            Point(number, **{**point, "labels": tuple(point["labels"])})
            for number, point in enumerate(manifest["points"])
        )
        self.stamps = {name: self._stamp(name) for name in tables}
        """Each table's size and time of change, which show whether it has been replaced since."""

    def rows_at(self, table: Any, point: Point) -> Any:
        """The rows of one of the tables that belong to `point`."""
        for key, value in point.values.items():
            table = table[table[key].isna() if value is None else table[key] == value]
        return table

    def snapshot(self, point: Point) -> "Snapshot":
        from wsnsim.study.results.snapshot import read_snapshot

        path = self.folder / "snapshots" / f"point-{point.number}.json"
        if (read_manifest(self.folder) or {}).get("study") != self.manifest["study"]:
            raise InputError(f"{self.folder} no longer holds these results; load or run them again")
        try:
            return read_snapshot(path)
        except Exception as error:
            raise _damaged(path, error, self.folder) from error

    def _stamp(self, name: str) -> tuple[int, int]:
        path = self.folder / f"{name}.csv"
        try:
            status = path.stat()
        except OSError as error:
            raise _damaged(path, error.strerror) from None
        return status.st_size, status.st_mtime_ns

    def read(self, name: str) -> Any:
        path = self.folder / f"{name}.csv"
        if self._stamp(name) != self.stamps[name]:
            raise InputError(f"{path} has changed; call load_results again")
        text_columns = [*self.sweep_keys, *_TEXT_COLUMNS, *_ID_COLUMNS]
        try:
            table = pd.read_csv(
                path,
                dtype=dict.fromkeys(text_columns, object),
                keep_default_na=False,
                na_values=[""],
                **_EVERY_DIGIT,
            )
            if list(table) != self.manifest["columns"][name]:
                raise ValueError("its columns have changed")
            for column in table.columns.intersection(text_columns):
                table[column] = self._as_given(table, column)
            if len({point.text_ids for point in self.points}) > 1:
                self._restore_whole_ids(table)
        except (OSError, ValueError, KeyError) as error:
            raise _damaged(path, error) from None
        return table

    def _as_given(self, table: Any, column: str) -> Any:
        """A column of text turned back into the labels, ids or sweep values that were written."""
        codes, texts = pd.factorize(table[column])
        if column in self.sweep_keys:
            given = {cell(point.values[column]): point.values[column] for point in self.points}
            values = [given[text] for text in texts]
        else:
            values = [from_spreadsheet(text) for text in texts]
        if column in _ID_COLUMNS and not any(point.text_ids for point in self.points):
            values = [int(text) for text in values]
        if (codes < 0).any():
            values.append(None)  # the code of an empty cell is -1
            if column in _ID_COLUMNS:
                return pd.array(values)[codes]  # whole ids would otherwise become floats
        return pd.Series(values).to_numpy()[codes]

    def _restore_whole_ids(self, table: Any) -> None:
        """For a sweep over files of which only some have text ids."""
        for column in table.columns.intersection(_ID_COLUMNS):
            table[column] = table[column].astype(object)
            for point in self.points:
                if not point.text_ids:
                    texts = self.rows_at(table, point)[column].dropna()
                    table.loc[texts.index, column] = texts.map(int).astype(object)


def _damaged(path: Path, cause: object, folder: Path | None = None) -> InputError:
    folder = folder or path.parent
    return InputError(
        f"cannot read {path} ({cause}); write it again with "
        f"`wsnsim run {folder / 'scenario.yaml'} --out {folder}`"
    )


def load_results(folder: FilePath) -> Results:
    """The results that `run` or `wsnsim run` saved in `folder`.

    Raises InputError for any other folder, an unfinished study, or a newer format.
    """
    path = Path(folder).expanduser()
    manifest = read_manifest(path)
    if manifest is None and not store_files(path):
        cause = f"it has no {MANIFEST} written by wsnsim" if path.is_dir() else "it is not a folder"
        raise InputError(
            f"there are no results in {folder}: {cause}; give the folder that `wsnsim run` wrote"
        )
    if not manifest or not manifest.get("complete"):
        raise InputError(f"the study in {folder} is unfinished; run it again to go on with it")
    try:
        return Results(path.absolute(), manifest)
    except (KeyError, TypeError) as error:
        raise _damaged(path / MANIFEST, error) from None
