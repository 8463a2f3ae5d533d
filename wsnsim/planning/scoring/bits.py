"""A set of draws as one value in a kernel: 512 bits, which the processor handles together.

Bit i says whether something holds in draw i, such as "this node is alive". So `a & b`, `a | b` and
`~a` do one step of a graph search in 512 failure patterns at once. Numba has no such type, and
this module adds it. LLVM turns it into whatever vector instructions the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from wsnsim.core.arrays import Mask
from wsnsim.core.jit import helper_kernel

WORDS = 8
DRAWS_PER_BLOCK = 64 * WORDS

Bits = Any
"""A set of the draws of one block. It exists only inside kernels."""
BitTable = NDArray[np.uint64]
"""A set of draws for each block and each node or link: C-ordered, of shape (blocks, rows, 8)."""


def empty_table(blocks: int, rows: int) -> BitTable:
    return np.zeros((blocks, rows, WORDS), np.uint64)


def pack(flags: Mask) -> NDArray[np.uint64]:
    """One block of a table, from flags of shape (rows, 512)."""
    return np.ascontiguousarray(np.packbits(flags, axis=-1, bitorder="little")).view(np.uint64)


def unpack(table: BitTable) -> NDArray[np.uint8]:
    """A table as zeros and ones, of shape (blocks, rows, 512)."""
    return np.unpackbits(table.view(np.uint8), axis=-1, bitorder="little")


# What follows teaches numba the type. Each intrinsic returns its signature, and a function that
# writes its LLVM instructions.

_VECTOR = ir.VectorType(ir.IntType(64), WORDS)


class _BitsType(types.Type):  # type: ignore[misc]
    """The name of `Bits` in numba's type system."""


class _BitsModel(models.PrimitiveModel):  # type: ignore[misc]
    """Stores `Bits` as an LLVM vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


register_model(_BitsType)(_BitsModel)
_BITS = _BitsType("Bits")
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Where `table[block, row]` starts, given these three as the first arguments."""
    table_type = signature.args[0]
    table = context.make_array(table_type)(context, builder, arguments[0])
    index = [context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2)]
    index.append(context.get_constant(types.intp, 0))
    first_word = cgutils.get_item_pointer(context, builder, table_type, table, index)
    return builder.bitcast(first_word, _VECTOR.as_pointer())


def _call(builder: Any, name: str, result_type: Any, vector: Any) -> Any:
    """Apply one of LLVM's own functions to a vector."""
    function_type = ir.FunctionType(result_type, [_VECTOR])
    full_name = f"llvm.{name}.v{WORDS}i64"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, function_type, full_name), [vector]
    )


@_intrinsic
def load(typing: Any, table: Any, block: Any, row: Any) -> Any:
    """`table[block, row]` as a set of draws."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _BITS(table, block, row), generate


@_intrinsic
def store(typing: Any, table: Any, block: Any, row: Any, bits: Any) -> Any:
    """`table[block, row] = bits`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(table, block, row, bits), generate


@_intrinsic
def no_draws(typing: Any) -> Any:
    """The empty set."""
    return _BITS(), lambda *_: ir.Constant(_VECTOR, [0] * WORDS)


@_intrinsic
def any_draw(typing: Any, bits: Any) -> Any:
    """Whether the set holds a draw."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        merged = _call(builder, "vector.reduce.or", _VECTOR.element, arguments[0])
        return builder.icmp_unsigned("!=", merged, merged.type(0))

    return types.boolean(bits), generate


@_intrinsic
def growth(typing: Any, before: Any, after: Any, weights: Any) -> Any:
    """How many more draws `after` holds than `before`. Those of word i count `weights[i]` times."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, new = (_call(builder, "ctpop", _VECTOR, bits) for bits in arguments[:2])
        weighted = builder.mul(builder.sub(new, old), arguments[2])
        return _call(builder, "vector.reduce.add", _VECTOR.element, weighted)

    return types.int64(before, after, weights), generate


def _define_operator(operation: Any, instruction: str) -> None:
    @_intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _BITS(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]
        if left == right == _BITS:
            return lambda left, right: apply(left, right)
        return None

    overload(operation)(choose)


@_intrinsic
def _complement(typing: Any, bits: Any) -> Any:
    return _BITS(bits), lambda context, builder, signature, arguments: builder.not_(arguments[0])


def _choose_complement(bits):  # type: ignore[no-untyped-def]
    return (lambda bits: _complement(bits)) if bits == _BITS else None


_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.xor, "xor")
overload(operator.invert)(_choose_complement)


@helper_kernel
def differ(first: Bits, second: Bits) -> bool:
    return bool(any_draw(first ^ second))


@helper_kernel
def all_draws() -> Bits:
    return ~no_draws()


@helper_kernel
def copy_row(
    source: BitTable, block: int, row: int, target: BitTable, to_block: int, to_row: int
) -> None:
    store(target, to_block, to_row, load(source, block, row))
