"""Two of the processor's instructions that Numba does not offer. Each is written in Python too, for when it is off."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Integer
from ttp_pipeline.process.compiled import inner_subroutine

_LINE_BYTES = 64


@inner_subroutine
def prefetch(array: NDArray[Any], index: Integer) -> None:
    """Ask for all of `array[index]`, of a contiguous array. On a large map, waiting for memory is most of a search.

    An index out of range does no harm.
    """
    for offset in range(0, array.strides[0], _LINE_BYTES):
        _prefetch_line(array, index * array.strides[0] + offset)


def _prefetch_line(array: NDArray[Any], offset: Integer) -> None:
    """It changes no result."""


def lowest_bit(mask: Integer) -> int:
    """The place of the lowest bit that is set."""
    return (int(mask) & -int(mask)).bit_length() - 1


type_callable(_prefetch_line)(lambda _: lambda array, offset: types.none)
type_callable(lowest_bit)(lambda _: lambda mask: types.int64)
lower_builtin(lowest_bit, types.int64)(lambda _, builder, __, values: builder.cttz(values[0], cgutils.true_bit))


@lower_builtin(_prefetch_line, types.Array, types.int64)  # type: ignore[untyped-decorator]
def _emit_prefetch_line(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, word = context.make_array(signature.args[0])(context, builder, values[0]).data, ir.IntType(32)
    address = cgutils.pointer_add(builder, data, values[1], cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    # For reading, into the second level of cache, as data.
    builder.call(
        cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [address, *map(word, (0, 2, 1))]
    )
    return context.get_dummy_value()
