"""A vector operation for runs too short for the compiler to vectorise by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def blend_adder(lanes: int) -> Any:
    """A function of (out, to, table, first, second, a, b), for flat float32 arrays, that does

    out[to : to + lanes] += a * table[first : first + lanes] + b * table[second : second + lanes]
    """
    vector = ir.VectorType(ir.FloatType(), lanes)
    every_lane = ir.Constant(ir.VectorType(ir.IntType(32), lanes), [0] * lanes)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def address(array: int, index: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, args[array]).data
            return builder.bitcast(builder.gep(data, [args[index]]), vector.as_pointer())

        def term(index: int, factor: int) -> Any:
            one = builder.insert_element(vector(ir.Undefined), args[factor], ir.IntType(32)(0))
            spread = builder.shuffle_vector(one, one, every_lane)
            return builder.fmul(spread, builder.load(address(2, index), align=4))

        total = builder.fadd(
            builder.load(address(0, 1), align=4), builder.fadd(term(3, 5), term(4, 6))
        )
        builder.store(total, address(0, 1), align=4)
        return context.get_dummy_value()

    def typed(
        _: Any, out: Any, to: Any, table: Any, first: Any, second: Any, a: Any, b: Any
    ) -> Any:
        index, real = types.uint64, types.float32
        return types.void(out, index, table, index, index, real, real), generate

    return intrinsic(typed)
