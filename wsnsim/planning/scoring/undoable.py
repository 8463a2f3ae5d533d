"""A table of sets of draws whose latest changes can be taken back."""

from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.jit import helper_kernel
from wsnsim.planning.scoring.bits import Bits, BitTable, copy_row, empty_table, store


class Undoable(NamedTuple):
    """Read `bits` directly, and change it with `write`. Then either `keep` or `undo`."""

    bits: BitTable
    is_changed: Mask  # by block and row
    change_count: Ints  # one number, in an array so that kernels can change it
    changes: Nodes  # the block and the row of each change, oldest first
    old_bits: BitTable  # one block, with what each change overwrote

    @classmethod
    def empty(cls, blocks: int, rows: int) -> "Undoable":
        return cls(
            empty_table(blocks, rows),
            np.zeros((blocks, rows), np.bool_),
            np.zeros(1, np.int64),
            np.zeros((blocks * rows, 2), np.int32),
            empty_table(1, blocks * rows),
        )


@helper_kernel
def write(table: Undoable, block: int, row: int, bits: Bits) -> None:
    if not table.is_changed[block, row]:
        change = table.change_count[0]
        table.change_count[0] += 1
        table.is_changed[block, row] = True
        table.changes[change, 0], table.changes[change, 1] = block, row
        copy_row(table.bits, block, row, table.old_bits, 0, change)
    store(table.bits, block, row, bits)


@helper_kernel
def keep(table: Undoable) -> None:
    for change in range(table.change_count[0]):
        table.is_changed[table.changes[change, 0], table.changes[change, 1]] = False
    table.change_count[0] = 0


@helper_kernel
def undo(table: Undoable) -> None:
    for change in range(table.change_count[0]):
        block, row = table.changes[change, 0], table.changes[change, 1]
        copy_row(table.old_bits, 0, change, table.bits, block, row)
    keep(table)
