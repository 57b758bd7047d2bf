"""The one piece of hand-written LLVM. `simd` says why it is here, and can do without it."""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

Generator = Callable[[BaseContext, ir.IRBuilder, Signature, Sequence[ir.Value]], ir.Value]

_FLAT = types.float32[::1]
_SIGNATURE = types.void(_FLAT, types.uint64, _FLAT, *[types.uint64] * 2, *[types.float32] * 2)


def vector_blend(lanes: int) -> Callable[..., None]:
    """As `simd.plain_blend`, in one instruction for all the lanes."""
    vector = ir.VectorType(ir.FloatType(), lanes)
    every_lane = ir.Constant(ir.VectorType(ir.IntType(32), lanes), [0] * lanes)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        sums, to, table, first, second, a, b = args

        def address(array: ir.Value, index: ir.Value) -> ir.Value:
            data = context.make_array(_FLAT)(context, builder, array).data
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        def term(factor: ir.Value, index: ir.Value) -> ir.Value:
            one = builder.insert_element(vector(ir.Undefined), factor, ir.IntType(32)(0))
            spread = builder.shuffle_vector(one, one, every_lane)
            return builder.fmul(spread, builder.load(address(table, index), align=4))

        blend = builder.fadd(term(a, first), term(b, second))
        total = builder.fadd(builder.load(address(sums, to), align=4), blend)
        builder.store(total, address(sums, to), align=4)
        return context.get_dummy_value()

    def typed(
        _: object,
        sums: object,
        to: object,
        table: object,
        first: object,
        second: object,
        a: object,
        b: object,
    ) -> tuple[Signature, Generator]:
        return _SIGNATURE, generate

    return intrinsic(typed)
