"""The types of the subset, and translated expressions with what is known about them."""

from dataclasses import dataclass
from enum import Enum, IntEnum

from socfmu.fmu_src.block import Block, Field, evaluate_size
from socfmu.fmu_src.translate import text

INT_LIMIT = 2**53
"""Integers stay within this, so that each is exact as a double and a sum of two cannot overflow 64 bits."""
MAX_LOCAL_LIST = 4096
"""Local arrays live on the host's stack."""
MAX_MESSAGE_VALUES = 4
"""As many numbers as a fault record of support.c holds."""


class Scalar(Enum):
    FLOAT = "double"
    INT = "int64_t"
    BOOL = "bool"
    NONE = "void"


FLOAT, INT, BOOL, NONE = Scalar.FLOAT, Scalar.INT, Scalar.BOOL, Scalar.NONE
NUMBERS = (FLOAT, INT, BOOL)
SCALAR_OF: dict[object, Scalar] = {float: FLOAT, int: INT, bool: BOOL, None: NONE}


@dataclass(frozen=True)
class Struct:
    """A block class at one set of sizes."""

    block: type[Block]
    sizes: tuple[tuple[str, int], ...]
    rows: int = 0
    """If not 0, one C struct holds so many blocks, with an array for each member. A block is then one of its rows."""


@dataclass(frozen=True)
class Array:
    item: Scalar | Struct
    length: int
    read_only: bool = False


@dataclass(frozen=True)
class Tuple:
    items: tuple[Scalar, ...]


Type = Scalar | Struct | Array | Tuple


def member_type(owner: Struct, member: Field) -> Type:
    sizes = dict(owner.sizes)
    item: Scalar | Struct
    if issubclass(member.kind, Block):
        given = {name: evaluate_size(size, sizes) for name, size in member.part_sizes.items()}
        item = Struct(member.kind, tuple(member.kind.resolve_sizes(given).items()))
    else:
        item = SCALAR_OF[member.kind]
    return item if member.length is None else Array(item, evaluate_size(member.length, sizes))


def has_rows(kind: Type) -> bool:
    return isinstance(kind, Struct) and kind.rows > 0


def describe(kind: Type) -> str:
    """A type as the author of the Python knows it."""
    match kind:
        case Struct():
            return kind.block.__name__ + " in columns" * has_rows(kind)
        case Array():
            return f"list of {kind.length} {describe(kind.item)}"
        case Tuple():
            return f"tuple[{', '.join(describe(item) for item in kind.items)}]"
    return "None" if kind is NONE else kind.name.lower()


class Binding(IntEnum):
    """How tightly an expression's outermost C operator binds."""

    LOOSE = 0
    LOGIC = 1
    COMPARISON = 2
    SUM = 3
    PRODUCT = 4
    UNARY = 5
    ATOM = 6


@dataclass(frozen=True)
class Value:
    """A C expression.

    An integer lies between `low` and `high`, which spares most index and overflow checks. `reads` and `writes`
    say whether it touches memory that a call can change, which decides where the order of evaluation matters.
    """

    code: str
    type: Type
    binding: Binding = Binding.ATOM
    low: int = -INT_LIMIT
    high: int = INT_LIMIT
    reads: bool = False
    writes: bool = False
    constant: float | None = None
    is_pointer: bool = False
    row: str = ""
    """Of a block whose struct has rows."""

    def within(self, binding: Binding) -> str:
        """The code, in parentheses if it binds less tightly than this."""
        return self.code if self.binding >= binding else f"({self.code})"

    @property
    def argument(self) -> str:
        """The code as passed to a function: blocks go by address."""
        return f"&{self.code}" if isinstance(self.type, Struct) and not self.is_pointer else self.code

    @property
    def arguments(self) -> list[str]:
        return [self.argument, self.row] if self.row else [self.argument]


def literal(value: float, name: str = "") -> Value:
    """A number known at translation, with its Python name beside it."""
    code = text.number(value)
    binding = Binding.UNARY if code[0] in "-(" else Binding.ATOM
    code += f" {text.comment(name)}" if name else ""
    if isinstance(value, int):
        return Value(code, BOOL if isinstance(value, bool) else INT, binding, int(value), int(value), constant=value)
    return Value(code, FLOAT, binding, constant=value)


def derived(
    code: str,
    kind: Type,
    *operands: Value,
    binding: Binding = Binding.ATOM,
    bounds: tuple[int, int] = (-INT_LIMIT, INT_LIMIT),
) -> Value:
    """The result of an operation, which touches whatever its operands touch."""
    low, high = (0, 1) if kind is BOOL else bounds
    reads, writes = any(each.reads for each in operands), any(each.writes for each in operands)
    return Value(code, kind, binding, low, high, reads, writes)


def constant_of(owner: Value, constant: Value) -> Value:
    """A constant of a block or an array, keeping any check or call that reaching its owner involves."""
    if "(" not in owner.code + owner.row:
        return constant
    code = f"({''.join(f'(void)({each}), ' for each in owner.arguments)}{constant.code})"
    return derived(code, constant.type, owner, bounds=(constant.low, constant.high))


def as_float(value: Value) -> Value:
    if value.type is FLOAT:
        return value
    if value.constant is not None:
        return literal(float(value.constant))
    return derived(f"(double){value.within(Binding.UNARY)}", FLOAT, value, binding=Binding.UNARY)


def as_int(value: Value) -> Value:
    if value.type is INT:
        return value
    if value.constant is not None:
        return literal(int(value.constant))
    return derived(f"(int64_t){value.within(Binding.UNARY)}", INT, value, binding=Binding.UNARY, bounds=(0, 1))


def as_bool(value: Value) -> Value:
    if value.type is BOOL:
        return value
    if value.constant is not None:
        return literal(bool(value.constant))
    return derived(f"{value.within(Binding.SUM)} != 0", BOOL, value, binding=Binding.COMPARISON)


def promoted(*values: Value) -> list[Value]:
    """Numbers brought to one type for arithmetic: float if any is, otherwise int."""
    convert = as_float if any(value.type is FLOAT for value in values) else as_int
    return [convert(value) for value in values]
