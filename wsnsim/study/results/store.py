"""Finished runs, kept in SQLite so that each is saved whole or not at all."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import Any

from wsnsim.study.run.jobs import Harvest, Record, Run, Solutions, Solved

_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;  -- with it the log needs no shared memory, which NFS lacks
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS solutions (
    grp, replication, name, solved, PRIMARY KEY (grp, replication, name));
CREATE TABLE IF NOT EXISTS runs (
    point, replication, backbone, repeat, seconds, record, curves,
    PRIMARY KEY (point, replication, backbone, repeat));
CREATE TABLE IF NOT EXISTS infeasible (
    point, replication, reason, PRIMARY KEY (point, replication));
CREATE TABLE IF NOT EXISTS networks (name PRIMARY KEY, packed);
"""


class State(IntEnum):
    UNFINISHED = 0
    FINISHED = 1
    REFUSED = 2
    """It ended in an error that running it again would repeat."""


def solution_row(group: int, replication: int, name: str, solved: Solved) -> tuple[Any, ...]:
    """Rows are packed by the workers, which spares the main process."""
    return group, replication, name, _pack(solved)


def run_row(run: Run, replication: int, record: Record, seconds: float) -> tuple[Any, ...]:
    packed = _pack([record.solution, record.tables, record.snapshot])
    curves = zlib.compress(record.curves, 1)
    return run.point, replication, run.backbone, run.repeat, seconds, packed, curves


def _pack(value: Any) -> bytes:
    text = json.dumps(value, separators=(",", ":"), default=lambda number: number.tolist())
    return zlib.compress(text.encode(), 1)


def _unpack(packed: bytes) -> Any:
    return json.loads(zlib.decompress(packed))


class Store:
    def __init__(self, path: Path, use_locks: bool = True) -> None:
        if use_locks:
            self._database = sqlite3.connect(path)
        else:
            # SQLite refuses a file system without locks, unless it is told to do without them.
            driver = "win32-none" if os.name == "nt" else "unix-none"
            self._database = sqlite3.connect(f"{path.absolute().as_uri()}?vfs={driver}", uri=True)
        try:
            self._database.executescript(_SCHEMA)
        except sqlite3.Error:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    @property
    def state(self) -> State:
        return State(self._value("PRAGMA user_version"))

    @state.setter
    def state(self, state: State) -> None:
        self._database.execute(f"PRAGMA user_version = {state:d}")

    def is_empty(self) -> bool:
        return not self._value("SELECT EXISTS (SELECT 1 FROM runs)")

    def save(self, harvest: Harvest) -> None:
        refusals = [(point, number, str(error)) for point, number, error in harvest.infeasible]
        with self._database as database:
            database.executemany("REPLACE INTO solutions VALUES (?,?,?,?)", harvest.solutions)
            database.executemany("REPLACE INTO runs VALUES (?,?,?,?,?,?,?)", harvest.runs)
            database.executemany("REPLACE INTO infeasible VALUES (?,?,?)", refusals)
            database.executemany(
                "INSERT OR IGNORE INTO networks VALUES (?,?)", harvest.networks.items()
            )

    def finished(self, point: int, replication: int) -> set[tuple[int, int]]:
        """The backbone and repeat of each saved run."""
        query = "SELECT backbone, repeat FROM runs WHERE point = ? AND replication = ?"
        return set(self._database.execute(query, (point, replication)))

    def count(self, point: int, replications: int, repeats: int) -> int:
        """How many runs of the point's feasible replications are saved."""
        query = """SELECT count(*) FROM runs WHERE point = ? AND replication < ? AND repeat < ?
            AND replication NOT IN (SELECT replication FROM infeasible WHERE point = ?)"""
        return int(self._value(query, point, replications, repeats, point))

    def infeasible(self, point: int, replications: int) -> dict[int, str]:
        """The reason, by replication."""
        query = """SELECT replication, reason FROM infeasible
            WHERE point = ? AND replication < ? ORDER BY replication"""
        return dict(self._database.execute(query, (point, replications)))

    def solutions(self, group: int, replication: int) -> Solutions:
        query = "SELECT name, solved FROM solutions WHERE grp = ? AND replication = ?"
        rows = self._database.execute(query, (group, replication))
        return {name: Solved(*_unpack(packed)) for name, packed in rows}

    def solution(self, group: int, replication: int, name: str) -> Solved:
        query = "SELECT solved FROM solutions WHERE grp = ? AND replication = ? AND name = ?"
        return Solved(*_unpack(self._value(query, group, replication, name)))

    def records(
        self, point: int, replication: int, backbone: int, repeats: int
    ) -> Iterator[Record]:
        query = """SELECT record, curves FROM runs
            WHERE point = ? AND replication = ? AND backbone = ? AND repeat < ? ORDER BY repeat"""
        for packed, curves in self._database.execute(
            query, (point, replication, backbone, repeats)
        ):
            solution, tables, snapshot = _unpack(packed)
            yield Record(solution, tables, zlib.decompress(curves), snapshot)

    def network(self, name: str) -> bytes:
        return bytes(self._value("SELECT packed FROM networks WHERE name = ?", name))

    def seconds(self) -> float:
        """The processor time that the saved runs took."""
        return float(self._value("SELECT total(seconds) FROM runs"))

    def _value(self, query: str, *parameters: object) -> Any:
        return self._database.execute(query, parameters).fetchall()[0][0]
