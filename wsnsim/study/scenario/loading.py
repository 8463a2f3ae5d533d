"""From a scenario as written to a plan, or to one error that lists every mistake."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wsnsim.core.errors import InputError
from wsnsim.core.escaping import MistakesError
from wsnsim.core.files import FilePath, read_text
from wsnsim.core.limits import MAX_RUNS, MAX_SCENARIO_BYTES
from wsnsim.core.log import each_message_once
from wsnsim.core.options import KeyPath, dotted
from wsnsim.core.plugin_files import PluginFile
from wsnsim.study.scenario.keys import assign, key_parts, value_at
from wsnsim.study.scenario.plan import Plan
from wsnsim.study.scenario.resolved import Checked, make_plan
from wsnsim.study.scenario.schema import SCENARIO_VERSION, Scenario, newer_version
from wsnsim.study.scenario.sizes import crowded_deployments
from wsnsim.study.scenario.sweep import Axis, axis_keys, read_sweep
from wsnsim.study.scenario.validation import Validator
from wsnsim.study.scenario.yaml_document import Document, as_plain, parse_document

Source = FilePath | Mapping[str, Any]

_MOST_SHOWN = 50
_MOST_FAULTS = 200


def load_plan(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    plugin_files: tuple[PluginFile, ...] = (),
) -> Plan:
    """Validate a scenario, given as a file or as a mapping, and read the files that it names."""
    if isinstance(source, Mapping):
        folder, draft = Path(), _Draft(Document(as_plain(source)), None)
    else:
        document = parse_document(read_text(source, MAX_SCENARIO_BYTES), str(source))
        folder, draft = Path(source).expanduser().parent, _Draft(document, str(source))
        draft.data = {"name": Path(source).stem[:200], **draft.data}
    for key, value in as_plain(overrides or {}).items():
        draft.override(key, value)
    sweep = draft.data.pop("sweep", None)
    axes, found = ([], []) if sweep is None else read_sweep(sweep)
    for path, message in found:
        draft.note(path, message)
    with each_message_once():
        points = _checked_points(draft, axes, Validator(folder))
    draft.raise_mistakes()
    plan = make_plan(draft.data, sweep, points, folder, draft.note)
    for path, message in crowded_deployments(plan):
        draft.note(path, message)
    draft.raise_mistakes()
    return replace(plan, plugin_files=plugin_files)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """The command line's KEY=VALUE pairs, each value read as YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not text.strip():
            raise InputError(
                f"--set {assignment}: expected KEY=VALUE, as in network.nodes=400; the value null "
                "restores a key's default"
            )
        document = parse_document(text, f"--set {key}")
        if document.mistakes:
            raise MistakesError.of(f"--set {key}: {text}" for _, text in document.mistakes)
        overrides[key.strip()] = document.data
    return overrides


@dataclass(frozen=True)
class _Change:
    """A value that an override or the sweep put at `path`."""

    path: KeyPath
    origin: KeyPath | str
    """Its place in the sweep, or the override's key."""


class _Draft:
    """A scenario's data, where each part came from, and the mistakes found so far."""

    def __init__(self, document: Document, file: str | None) -> None:
        self.document, self.file = document, file
        if not isinstance(document.data, dict) or not document.data:
            raise InputError(
                f"{file or 'this'} is not a scenario: expected the keys `network` and `backbones`; "
                "`wsnsim init quickstart` writes an example"
            )
        # A block whose lines are all commented out counts as left out.
        self.data = {
            key: value
            for key, value in document.data.items()
            if value is not None or key not in Scenario.model_fields
        }
        self.changes: list[_Change] = []
        self.mistakes = {(line, f"{file}, line {line}: {text}") for line, text in document.mistakes}
        self._refuse_newer()

    def _refuse_newer(self) -> None:
        """Refuse a newer format at once, or each of its new keys would be reported as unknown."""
        version = self.data.get("version")
        if isinstance(version, int) and version > SCENARIO_VERSION:
            self.note(("version",), newer_version(version))
            self.raise_mistakes()

    def override(self, key: str, value: Any) -> None:
        try:
            if key.startswith("sweep."):
                self._set_axis(key.removeprefix("sweep."), value, key)
            elif axis := self._axis_of(key):
                self._set_axis(axis, [value], key)
            else:
                self.data, paths = assign(self.data, key, value)
                self.changes += [_Change(path, key) for path in paths]
        except InputError as error:
            self.mistakes.add((0, f"override {key}: {error}"))

    def _axis_of(self, key: str) -> str | None:
        sweep, parts = self.data.get("sweep"), key_parts(key)
        for name in sweep if isinstance(sweep, dict) else ():
            if any(swept and key_parts(swept) == parts for swept in axis_keys(name)):
                if len(axis_keys(name)) > 1:
                    raise InputError(f"it is swept together with other keys; set `sweep.{name}`")
                return str(name)
        return None

    def _set_axis(self, name: str, values: Any, key: str) -> None:
        sweep = self.data.get("sweep")
        sweep = {**(sweep if isinstance(sweep, dict) else {}), name: values}
        if values is None:
            del sweep[name]
        self.data = {**self.data, "sweep": sweep}
        self.changes.append(_Change(("sweep", name), key))

    def note(self, path: KeyPath, message: str, changes: Iterable[_Change] = ()) -> None:
        """Record a mistake, at the line or the override that caused it."""
        line, place = self._place(path, [*self.changes, *changes])
        parts = [place, dotted(path), message]
        self.mistakes.add((line, ": ".join(part for part in parts if part)))

    def _place(self, path: KeyPath, changes: list[_Change]) -> tuple[int, str | None]:
        """The line, and a description of the place, that gave the key at `path` its value."""
        written = path in self.document.lines or value_at(self.document.data, path) is not None
        for change in reversed(changes):
            inside = path[: len(change.path)] == change.path
            if inside or (path and not written and change.path[: len(path)] == path):
                if isinstance(change.origin, str):
                    return 0, f"override {change.origin}"
                line, place = self._place(change.origin, self.changes)
                return line, f"{place}, in the sweep" if place else "in the sweep"
        while path and path not in self.document.lines:
            path = path[:-1]
        line = self.document.lines.get(path, 0)
        return line, f"{self.file}, line {line}" if line else self.file

    def raise_mistakes(self) -> None:
        if lines := [text for _, text in sorted(self.mistakes)]:
            shown = lines[:_MOST_SHOWN]
            if len(lines) > 1:
                shown.insert(0, f"{len(lines):,} mistakes in the scenario")
            if len(lines) > _MOST_SHOWN:
                shown.append(f"and {len(lines) - _MOST_SHOWN:,} more")
            raise MistakesError.of(shown)


def _checked_points(draft: _Draft, axes: list[Axis], validator: Validator) -> list[Checked]:
    """The valid sweep points, the first key varying slowest. Mistakes are noted in the draft."""
    checked: dict[tuple[int, ...], Checked | None] = {}
    runs = 0

    def check(choices: Iterable[tuple[int, ...]]) -> None:
        nonlocal runs
        faults = 0
        for rows in (rows for rows in choices if rows not in checked):
            checked[rows] = point = _checked_point(draft, axes, rows, validator)
            runs += point.scenario.most_runs if point else 0
            faults += 0 if point else len(draft.mistakes)
            if point and runs > MAX_RUNS:
                scenario = point.scenario
                can_grow = scenario.most_runs > scenario.runs
                key = ("precision", "max_replications") if can_grow else ("replications",)
                advice = f"lower `{key[-1]}` or `repeats`, or sweep fewer values"
                draft.note(key, f"over the limit of {MAX_RUNS:,} runs; {advice}")
            if runs > MAX_RUNS or faults > _MOST_FAULTS:
                return

    # Trying each value once finds nearly every mistake without going through the whole product.
    check(_each_value_once(axes))
    product = list(itertools.product(*(range(len(axis.rows)) for axis in axes)))
    if not draft.mistakes:
        check(product)
    return [point for rows in product if (point := checked.get(rows))]


def _each_value_once(axes: list[Axis]) -> Iterator[tuple[int, ...]]:
    yield (0,) * len(axes)
    for number, axis in enumerate(axes):
        for row in reversed(range(len(axis.rows))):
            yield tuple(row if other == number else 0 for other in range(len(axes)))


def _checked_point(
    draft: _Draft, axes: list[Axis], rows: tuple[int, ...], validator: Validator
) -> Checked | None:
    swept = [
        (key, value, ("sweep", axis.name, row))
        for axis, row in zip(axes, rows, strict=True)
        for key, value in zip(axis.keys, axis.rows[row], strict=True)
    ]
    data, changes, targets = draft.data, [], {}
    # A block is set before the keys inside it.
    for key, value, origin in sorted(swept, key=lambda item: len(key_parts(item[0]))):
        try:
            data, paths = assign(data, key, value)
        except InputError as error:
            draft.note(origin[:2], str(error))
            return None
        changes += [_Change(path, origin) for path in paths]
        targets[key] = paths[0] if paths else ()
    scenario, site, found = validator.check(data)
    for path, message in found:
        draft.note(path, message, changes)
    if found or scenario is None or site is None:
        return None
    return Checked(scenario, site, {key: (value, targets[key]) for key, value, _ in swept})
