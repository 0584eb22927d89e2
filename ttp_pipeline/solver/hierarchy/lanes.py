"""Arithmetic on one row of single-precision times, which is blocks x LANES. Spare lanes repeat the last instant."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Integer
from ttp_pipeline.process.compiled import inner_subroutine
from ttp_pipeline.solver.window import ArcTimes

LANES = 32
Singles = NDArray[np.float32]
Single = np.float32


@inner_subroutine
def fill(row: Singles, value: float) -> None:
    for block in range(len(row)):
        for lane in range(LANES):
            row[block, lane] = value


@inner_subroutine
def load(row: Singles, times: ArcTimes, arc: Integer, scale: float) -> None:
    """Write an arc's times."""
    steady, row_s = times.steady_s[arc], times.rows_s[times.row_of_arc[arc]]
    for lane in range(LANES):
        row[len(row) - 1, lane] = (steady + row_s[len(row_s) - 1]) * scale
    for block in range(len(row)):
        part_s = row_s[block * LANES :]
        for lane in range(min(LANES, len(part_s))):
            row[block, lane] = (steady + part_s[lane]) * scale


@inner_subroutine
def relax(row: Singles, first: Singles, second: Singles, steady: Single) -> None:
    """Lower `row` to the sum of the other three."""
    for block in range(len(row)):
        _relax_block(row[block], first[block], second[block], steady)


@inner_subroutine
def near_ties(row: Singles, first: Singles, second: Singles, steady: Single, stretch: Single, slack: Single) -> int:
    """The instants at which the sum of the next three is within a rounding error of `row`."""
    mask = 0
    for block in range(len(row)):
        mask |= _near_bits(row[block], first[block], second[block], steady, stretch, slack) << (LANES * (block & 1))
    return mask


@inner_subroutine
def least_and_most(row: Singles) -> tuple[Single, Single]:
    least, most = _extremes(row[0])
    for block in range(1, len(row)):
        low, high = _extremes(row[block])
        least, most = min(least, low), max(most, high)
    return least, most


# Each of the three below is written in NumPy for when Numba is turned off, and then in LLVM's vector instructions.
# As loops they would be several times slower: LLVM cannot see that rows never overlap, nor turn lanes into bits.


def _relax_block(row: Singles, first: Singles, second: Singles, steady: Single) -> None:
    np.minimum(row, first + second + steady, out=row)


def _near_bits(row: Singles, first: Singles, second: Singles, steady: Single, stretch: Single, slack: Single) -> int:
    return int((first + second + steady < row * stretch + slack) @ (1 << np.arange(LANES)))


def _extremes(row: Singles) -> tuple[Single, Single]:
    return row.min(), row.max()


type_callable(_relax_block)(lambda _: lambda row, first, second, steady: types.none)
type_callable(_near_bits)(lambda _: lambda row, first, second, steady, stretch, slack: types.int64)
type_callable(_extremes)(lambda _: lambda row: types.UniTuple(types.float32, 2))


@lower_builtin(_relax_block, *[types.Array] * 3, types.float32)  # type: ignore[untyped-decorator]
def _emit_relax_block(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    known, first, second, steady = _vectors(context, builder, signature, values)
    via = builder.fadd(builder.fadd(first, second), steady)
    builder.store(builder.select(builder.fcmp_ordered("<", via, known), via, known), known.operands[0], align=4)
    return context.get_dummy_value()


@lower_builtin(_near_bits, *[types.Array] * 3, *[types.float32] * 3)  # type: ignore[untyped-decorator]
def _emit_near_bits(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    known, first, second, steady, stretch, slack = _vectors(context, builder, signature, values)
    via = builder.fadd(builder.fadd(first, second), steady)
    is_near = builder.fcmp_ordered("<", via, builder.fadd(builder.fmul(known, stretch), slack))
    return builder.zext(builder.bitcast(is_near, ir.IntType(LANES)), ir.IntType(64))


@lower_builtin(_extremes, types.Array)  # type: ignore[untyped-decorator]
def _emit_extremes(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (block,), extremes = _vectors(context, builder, signature, values), []
    for order in "<>":
        lanes = block
        for step in (LANES >> halvings for halvings in range(1, LANES.bit_length())):
            across = ir.VectorType(ir.IntType(32), LANES)([lane ^ step for lane in range(LANES)])
            other = builder.shuffle_vector(lanes, lanes, across)
            lanes = builder.select(builder.fcmp_ordered(order, other, lanes), other, lanes)
        extremes.append(builder.extract_element(lanes, ir.IntType(32)(0)))
    return context.make_tuple(builder, signature.return_type, extremes)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Each argument as a vector: a block's lanes, or a number in every lane."""
    block, vectors = ir.VectorType(ir.FloatType(), LANES), []
    for kind, value in zip(signature.args, values, strict=True):
        if isinstance(kind, types.Array):
            address = builder.bitcast(context.make_array(kind)(context, builder, value).data, block.as_pointer())
            vectors.append(builder.load(address, typ=block, align=4))
        else:
            first = builder.insert_element(block(None), value, ir.IntType(32)(0))
            vectors.append(builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None)))
    return vectors
