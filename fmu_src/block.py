"""The block declaration: a typed class that states each size, parameter, port and state once.

class Integrator(Block):
    cells: int = Size(4, "Number of channels")
    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9)
    u: list[float] = Input("A", "Current", length="cells")
    y: list[float] = Output("A.s", "Charge", length="cells")

    def tick(self) -> None:
        for k in range(self.cells):
            self.y[k] += self.u[k] * self.sample_time
"""

import inspect
import math
import numbers
import typing
from collections.abc import Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import cache
from types import CodeType
from typing import Any, ClassVar, Literal

from socfmu.fmu_src.errors import ParameterError, SocfmuError, unknown_name

Role = Literal["size", "parameter", "input", "output", "state", "part"]
Length = int | str | None
"""An array's length: a number, or an expression in the block's sizes such as "3 * cells". None is a scalar."""

INPUTS_HELD = 1
"""The bit that an FMU sets in its `status` output when one host step spanned several ticks."""

VALUE_REFUSED = 1 << 30
"""The bit that it sets while the last value given for a tunable parameter is one that it has refused."""

MAX_LENGTH = 50_000_000


@dataclass(frozen=True)
class Field:
    """One declared member of a block. `kind` is the type of a scalar or of an array's items."""

    role: Role
    default: Any = 0
    unit: str = ""
    description: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf
    length: Length = None
    part_sizes: Mapping[str, int | str] = field(default_factory=dict)
    name: str = ""
    kind: type = float
    late: bool = False
    tunable: bool = False
    in_columns: bool = False

    @property
    def is_tunable_input(self) -> bool:
        """Whether it is a tunable parameter that a build has made an input."""
        return self.tunable and self.role == "input"

    @property
    def range_text(self) -> str:
        """The allowed values in words."""
        unit = "" if self.unit in ("", "1") else f" {self.unit}"
        if math.isfinite(self.minimum) and math.isfinite(self.maximum):
            return f"from {self.minimum:g} to {self.maximum:g}{unit}"
        if math.isfinite(self.minimum):
            return f"at least {self.minimum:g}{unit}"
        if math.isfinite(self.maximum):
            return f"at most {self.maximum:g}{unit}"
        return "finite"


def Size(default: int | str, description: str = "", *, minimum: int = 1, maximum: int = MAX_LENGTH) -> Any:
    """A whole number fixed at build time. An expression as `default` derives it from the block's other sizes."""
    return Field("size", default, "", description, minimum, maximum)


def Parameter(
    default: float | Sequence[float],
    unit: str,
    description: str,
    *,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    length: Length = None,
    tunable: bool = False,
) -> Any:
    """A value that the host may edit until the first tick, or at any time if it is `tunable`: see `Block.retune`.

    One number as default fills a whole array.
    """
    return Field("parameter", default, unit, description, minimum, maximum, length, tunable=tunable)


def Input(
    unit: str, description: str, *, minimum: float = -math.inf, maximum: float = math.inf, length: Length = None
) -> Any:
    """A port that the host sets. It reads 0 when unconnected; its range informs the host and is not enforced."""
    return Field("input", 0, unit, description, minimum, maximum, length)


def Output(
    unit: str, description: str, *, minimum: float = -math.inf, maximum: float = math.inf, length: Length = None
) -> Any:
    """A port that the host reads. It is 0 until `start` or `tick` writes it."""
    return Field("output", 0, unit, description, minimum, maximum, length)


def Late(port: Any) -> Any:
    """Puts an input or output after all others, also those of subclasses, which so keep their places in a host."""
    return replace(port, late=True)


def State(
    unit: str = "", description: str = "", *, default: complex | Sequence[float] = 0, length: Length = None
) -> Any:
    """A value that lasts from tick to tick, or working memory. The host does not see it."""
    return Field("state", default, unit, description, length=length)


def Part(*, length: Length = None, **sizes: int | str) -> Any:
    """A block inside this one, or `length` of them, with its sizes in terms of this block's."""
    return Field("part", length=length, part_sizes=sizes)


def InColumns(parts: Any) -> Any:
    """In C, each member of these parts becomes one array over all of them, so that loops can become vector code."""
    return replace(parts, in_columns=True)


@cache
def _compiled(expression: str) -> CodeType:
    return compile(str.strip(expression), "<size>", "eval")


def evaluate_size(expression: int | str, sizes: Mapping[str, int]) -> int:
    """The value of a length or derived size."""
    if isinstance(expression, int):
        return expression
    try:
        return int(eval(_compiled(expression), {"__builtins__": {}, "min": min, "max": max}, dict(sizes)))
    except (NameError, SyntaxError, TypeError, ArithmeticError) as error:
        known = ", ".join(sizes) or "none"
        raise SocfmuError(f"Cannot work out the size {expression!r}: {error}. Declared sizes: {known}.") from None


def _typed_field(owner: type, name: str, declared: Field, annotation: Any) -> Field:
    where = f"{owner.__name__}.{name}"
    is_list = typing.get_origin(annotation) is list
    kind = typing.get_args(annotation)[0] if is_list else annotation
    allowed = {"size": (int,), "state": (float, int, bool, complex)}.get(declared.role, (float, int))
    if declared.role == "part":
        if not (isinstance(kind, type) and issubclass(kind, Block)):
            raise SocfmuError(f"{where}: annotate a Part with its block class, as in `{name}: MyBlock = Part()`.")
    elif kind not in allowed:
        choices = " or ".join(option.__name__ for option in allowed)
        raise SocfmuError(f"{where}: annotate this {declared.role} as {choices}, or as a list of one of them.")
    if is_list != (declared.length is not None):
        raise SocfmuError(f"{where}: an array needs both a list[...] annotation and a length, a scalar neither.")
    if declared.in_columns and not (is_list and declared.role == "part"):
        raise SocfmuError(f"{where}: InColumns takes a list of parts, as in `InColumns(Part(length=8))`.")
    if isinstance(declared.default, Sequence) and declared.role != "size" and not (is_list and declared.default):
        raise SocfmuError(f"{where}: the default must be a number, or for an array a list of one or more.")
    return replace(declared, name=name, kind=kind)


def _with_default(owner: type, member: Field, value: Any) -> Field:
    """`gain = 5.0` in a subclass gives an inherited member another default."""
    where = f"{owner.__name__}.{member.name}"
    has_default = member.role in ("size", "parameter", "state") and not isinstance(member.default, str)
    if not has_default or callable(value) or hasattr(value, "__get__"):
        raise SocfmuError(f"{where}: a base class has declared this name, as {member.role}. Choose another name.")
    if hasattr(value, "__len__") and not isinstance(value, str) and member.length is not None and len(value):
        return replace(member, default=[_number(member, where, item) for item in value])
    return replace(member, default=_number(member, where, value))


def _number(member: Field, label: str, value: Any) -> Any:
    if type(value) is float and member.kind is float:  # the usual case, without the slow checks of abstract classes
        return value
    if member.kind is complex and isinstance(value, numbers.Complex):
        return complex(value)
    if not isinstance(value, numbers.Real):
        raise ParameterError(f"{label} = {value!r} is not a number.")
    if isinstance(value, int) and value.bit_length() > 1023:
        raise ParameterError(f"{label} is too large to be a number.")
    if member.kind is not float and not float(value).is_integer():
        raise ParameterError(f"{label} = {value!r} must be a whole number.")
    return member.kind(value)


def _check_range(member: Field, label: str, value: float) -> None:
    if not (math.isfinite(value) and member.minimum <= value <= member.maximum):
        raise ParameterError(f"{label} = {value:g} is out of range: it must be {member.range_text}.")


class Block:
    """A controller, a plant or a part of either. Keywords set its sizes, parameters and inputs."""

    fields: ClassVar[dict[str, Field]] = {}
    _declared: ClassVar[dict[str, Field]] = {}

    def __init_subclass__(cls) -> None:
        annotations = inspect.get_annotations(cls, eval_str=True)
        cls._declared = {
            name: _typed_field(cls, name, value, annotations.get(name))
            for name, value in vars(cls).items()
            if isinstance(value, Field)
        }
        for name in cls._declared:
            if hasattr(Block, name) or name == "sizes":
                raise SocfmuError(f"{cls.__name__}.{name}: every block has a `{name}` already. Choose another name.")
        cls.fields = {}
        for base in reversed(cls.__mro__):
            for name in cls.fields.keys() & vars(base).keys() - vars(base).get("_declared", {}).keys():
                cls.fields[name] = _with_default(base, cls.fields[name], vars(base)[name])
            cls.fields.update(vars(base).get("_declared", {}))
        cls.fields = dict(sorted(cls.fields.items(), key=lambda item: (item[1].late, item[1].is_tunable_input)))

    def __init__(self, **values: Any) -> None:
        self._started = False
        self._in_force: dict[str, Any] = {}
        self.sizes = self.resolve_sizes(values)
        for name, member in self.fields.items():
            setattr(self, name, self._initial_value(member))
        self.assign({name: value for name, value in values.items() if name not in self.sizes})

    @classmethod
    def declared(cls, *roles: Role) -> list[Field]:
        """The fields that have one of these roles, in the order of declaration."""
        return [member for member in cls.fields.values() if member.role in roles]

    @classmethod
    def all_parameters(cls) -> list[Field]:
        """The parameters, with those that a build has made inputs."""
        return [member for member in cls.fields.values() if member.role == "parameter" or member.tunable]

    @classmethod
    def resolve_sizes(cls, given: Mapping[str, Any]) -> dict[str, int]:
        """All sizes of the block, from those in `given` and the defaults."""
        sizes: dict[str, int] = {}
        for member in sorted(cls.declared("size"), key=lambda size: isinstance(size.default, str)):
            if isinstance(member.default, str):
                value = evaluate_size(member.default, sizes)
                if given.get(member.name, value) != value:
                    raise ParameterError(f"{member.name} cannot be set: it is always {member.default}.")
            else:
                value = _number(member, member.name, given.get(member.name, member.default))
            _check_range(member, member.name, value)
            sizes[member.name] = value
        return sizes

    def length_of(self, member: Field) -> int:
        """How many values a field holds in this instance: 1 for a scalar."""
        length = 1 if member.length is None else evaluate_size(member.length, self.sizes)
        if not 1 <= length <= MAX_LENGTH:
            raise ParameterError(f"{member.name} would hold {length} values; an array holds 1 to {MAX_LENGTH}.")
        return length

    def values_of(self, member: Field) -> list[Any]:
        """A field's present values as a list, also for a scalar."""
        value = getattr(self, member.name)
        return [value] if member.length is None else list(value)

    def first_values(self, member: Field) -> list[Any]:
        """The same before anything has set them."""
        value = self._initial_value(member)
        return [value] if member.length is None else list(value)

    def labels_of(self, member: Field) -> list[str]:
        """The names by which a host knows a field's values: `soc[1]`, `soc[2]` and so on."""
        if member.length is None:
            return [member.name]
        return [f"{member.name}[{index + 1}]" for index in range(self.length_of(member))]

    def assign(self, values: Mapping[str, Any]) -> None:
        """Set parameters and inputs by name. One number fills an array; "capacity[2]" counts from 1."""
        for label, value in values.items():
            name, bracket, _ = label.partition("[")
            member = self.fields.get(name)
            if member is None or member.role not in ("parameter", "input"):
                known = [option.name for option in self.declared("parameter", "input")]
                raise ParameterError(unknown_name("parameter or input", name, known))
            if not bracket:
                setattr(self, name, self._shaped(member, value))
            elif label in (labels := self.labels_of(member)):
                getattr(self, name)[labels.index(label)] = _number(member, label, value)
            else:
                have = name if member.length is None else f"{labels[0]} to {labels[-1]}"
                raise ParameterError(f"There is no {label}, only {have}.")

    def check_parameters(self) -> None:
        """Refuse the first parameter that is outside its declared range."""
        for member in self.all_parameters():
            for label, value in zip(self.labels_of(member), self.values_of(member), strict=True):
                _check_range(member, label, value)

    def initialize(self) -> None:
        """Do what an FMU does at initialisation: clear the states, check the parameters and call `start`."""
        for member in self.declared("output", "state", "part"):
            setattr(self, member.name, self._initial_value(member))
        self.check_parameters()
        self.start()
        self._started = True
        self._in_force = self._tunable_values()

    def step(self, **inputs: Any) -> dict[str, Any]:
        """Set these inputs or tunable parameters, run one tick and return a copy of the outputs.

        The first call initialises. A bad new parameter is a ParameterError: the old ones stand, and no tick runs.
        """
        if not self._started:
            self.initialize()
        self.assign(inputs)
        if self._tunable_values() != self._in_force:
            self._take_new_values()
        self.tick()
        self._in_force = self._tunable_values()
        return {
            member.name: getattr(self, member.name) if member.length is None else self.values_of(member)
            for member in self.declared("output")
        }

    def start(self) -> None:
        """Derive constants from the parameters and set the first outputs. Raise ValueError to refuse them."""

    def retune(self) -> None:
        """Derive constants again from the tunable parameters. It runs before the next tick once one has changed.

        Raise ValueError to refuse the new values: the old ones are put back, and this runs again with them. So it
        must not advance or clear a state. `start` may call it, and a block calls that of its parts itself.
        """

    def tick(self) -> None:
        """Read the inputs, advance by one `sample_time` and write the outputs."""

    def _tunable_values(self) -> dict[str, Any]:
        return {name: copy(getattr(self, name)) for name, member in self.fields.items() if member.tunable}

    def _take_new_values(self) -> None:
        try:
            self.check_parameters()
            self.retune()
        except (ValueError, ArithmeticError, IndexError) as error:
            vars(self).update(deepcopy(self._in_force))
            self.retune()
            raise ParameterError(f"{str(error).rstrip('.')}. The old values stand.") from None

    def _initial_value(self, member: Field) -> Any:
        if member.role == "state" and member.length is None and type(member.default) is int:  # most fields are
            return member.kind(member.default)
        if member.role == "size":
            return self.sizes[member.name]
        if member.role == "part":
            sizes = {name: evaluate_size(size, self.sizes) for name, size in member.part_sizes.items()}
            parts = [member.kind(**sizes) for _ in range(self.length_of(member))]
            return parts[0] if member.length is None else parts
        if member.length is not None and isinstance(member.default, Sequence):
            # A default table has one length; built at another size, it repeats its last value until it is set.
            table = [*member.default, *[member.default[-1]] * self.length_of(member)]
            return self._shaped(member, table[: self.length_of(member)])
        return self._shaped(member, member.default)

    def _shaped(self, member: Field, value: Any) -> Any:
        if member.length is None:
            return _number(member, member.name, value)
        length = self.length_of(member)
        if isinstance(value, str | Mapping) or not hasattr(value, "__len__"):
            return [_number(member, member.name, value)] * length
        if len(value) != length:
            raise ParameterError(f"{member.name} has {len(value)} values: give {length}, or one number for all.")
        return [_number(member, member.name, item) for item in value]
