"""The instructions of a CasADi function as LLVM IR, on vectors of several lanes."""

import itertools
import struct
from collections.abc import Sequence

import casadi

from optbio.models.model import Expression
from optbio.native.elementary import POWER_OF_TWO, in_plain_arithmetic

# LLVM splits these vectors into whatever the processor has.
LANES = 8
VECTOR, FLAGS = f"<{LANES} x double>", f"<{LANES} x i1>"
_BITS = f"<{LANES} x i64>"
_ARITHMETIC = {
    casadi.OP_ADD: "fadd",
    casadi.OP_SUB: "fsub",
    casadi.OP_MUL: "fmul",
    casadi.OP_DIV: "fdiv",
}
_COMPARISONS = {casadi.OP_LT: "olt", casadi.OP_LE: "ole", casadi.OP_EQ: "oeq", casadi.OP_NE: "une"}
# Each with its number of arguments.
_INTRINSICS = {
    casadi.OP_SQRT: ("sqrt", 1),
    casadi.OP_FABS: ("fabs", 1),
    casadi.OP_FLOOR: ("floor", 1),
    casadi.OP_CEIL: ("ceil", 1),
    casadi.OP_LOG: ("log", 1),
    casadi.OP_POW: ("pow", 2),
    casadi.OP_CONSTPOW: ("pow", 2),
    casadi.OP_FMIN: ("minnum", 2),
    casadi.OP_FMAX: ("maxnum", 2),
}
DECLARATIONS = [
    f"declare {VECTOR} @llvm.{name}.v{LANES}f64({', '.join([VECTOR] * count)})"
    for name, count in sorted(set(_INTRINSICS.values()))
]


def constant(value: float) -> str:
    return f"splat (double 0x{struct.pack('>d', value).hex()})"


_ZERO, _ONE = constant(0), constant(1)


class Writer:
    """Collects the lines of one LLVM function."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._names = (f"%v{i}" for i in itertools.count())

    def value(self, instruction: str) -> str:
        name = next(self._names)
        self.lines.append(f"{name} = {instruction}")
        return name

    def is_true(self, value: str) -> str:
        return self.value(f"fcmp une {VECTOR} {value}, {_ZERO}")

    def inline(self, function: Expression, places: Sequence[Sequence[str]]) -> list[list[str]]:
        """The outputs of a dense function, whose inputs are read from the pointers `places`."""
        function = in_plain_arithmetic(function)
        work: dict[int, str] = {}
        outputs = [[_ZERO] * function.nnz_out(i) for i in range(function.n_out())]
        for k in range(function.n_instructions()):
            operation = function.instruction_id(k)
            given, made = function.instruction_input(k), function.instruction_output(k)
            if operation == casadi.OP_OUTPUT:
                outputs[made[0]][made[1]] = work[given[0]]
            elif operation == casadi.OP_INPUT:
                work[made[0]] = self.value(
                    f"load {VECTOR}, ptr {places[given[0]][given[1]]}, align 8"
                )
            elif operation == casadi.OP_CONST:
                work[made[0]] = constant(function.instruction_constant(k))
            else:
                work[made[0]] = self._operation(operation, [work[i] for i in given])
        return outputs

    def _operation(self, operation: int, operands: list[str]) -> str:
        first, last = operands[0], operands[-1]
        if operation in _ARITHMETIC:
            return self.value(f"{_ARITHMETIC[operation]} {VECTOR} {first}, {last}")
        if operation in _INTRINSICS:
            arguments = ", ".join(f"{VECTOR} {each}" for each in operands)
            return self.value(
                f"call {VECTOR} @llvm.{_INTRINSICS[operation][0]}.v{LANES}f64({arguments})"
            )
        if operation in _COMPARISONS:
            return self._where(
                self.value(f"fcmp {_COMPARISONS[operation]} {VECTOR} {first}, {last}")
            )
        if operation == POWER_OF_TWO:
            # Adding 2⁵² puts the biased exponent in the lowest bits, to be shifted into its place.
            biased = self._operation(casadi.OP_ADD, [first, constant(2.0**52 + 1023)])
            bits = self.value(f"bitcast {VECTOR} {biased} to {_BITS}")
            shifted = self.value(f"shl {_BITS} {bits}, splat (i64 52)")
            return self.value(f"bitcast {_BITS} {shifted} to {VECTOR}")
        match operation:
            case casadi.OP_NEG:
                return self.value(f"fneg {VECTOR} {first}")
            case casadi.OP_SQ:
                return self._operation(casadi.OP_MUL, [first, first])
            case casadi.OP_TWICE:
                return self._operation(casadi.OP_ADD, [first, first])
            case casadi.OP_INV:
                return self._operation(casadi.OP_DIV, [_ONE, first])
            case casadi.OP_NOT:
                return self._operation(casadi.OP_EQ, [first, _ZERO])
            case casadi.OP_IF_ELSE_ZERO:
                return self._where(self.is_true(first), last)
            case casadi.OP_AND | casadi.OP_OR:
                name = "and" if operation == casadi.OP_AND else "or"
                return self._where(
                    self.value(f"{name} {FLAGS} {self.is_true(first)}, {self.is_true(last)}")
                )
            case casadi.OP_SIGN:
                above, below = (
                    self._operation(casadi.OP_LT, pair) for pair in ([_ZERO, first], [first, _ZERO])
                )
                return self._operation(casadi.OP_SUB, [above, below])
        raise NotImplementedError(f"CasADi's operation {operation} cannot be compiled.")

    def _where(self, flags: str, value: str = _ONE) -> str:
        return self.value(f"select {FLAGS} {flags}, {VECTOR} {value}, {VECTOR} {_ZERO}")
