"""The basic encodings of 802.21, and how a type annotation selects one.

=============================  ===========================
Annotation                     On the wire
=============================  ===========================
``U1``, ``U2``, ``I1`` ...     an integer
``bool``, a ``Code``           one octet
a ``Bitmap``                   BITMAP(n)
``str``, ``bytes``             OCTET_STRING
``tuple[T, ...]``              LIST(T)
a dataclass                    SEQUENCE of its fields
``T | None``                   CHOICE(NULL, T)
``Annotated[A | B, CHOICE]``   CHOICE(A, B); NULL is first
=============================  ===========================
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache, cached_property, lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from mih.codes import Bitmap, Code
from mih.source import Source

CHOICE = "choice"

_F = TypeVar("_F", bound=Callable[..., Any])


def per_type(function: _F) -> _F:
    """``functools.cache``, for which mypy takes a dataclass's class to be unhashable."""
    return cast(_F, cache(function))


class DecodeError(ValueError):
    """The bytes are not an 802.21 frame."""


class EncodeError(ValueError):
    """A value does not fit its place in a frame."""


def read_length(data: bytes, at: int) -> tuple[int, int]:
    """Not BER: the extra octets hold the length minus 128, and 0x80 alone is 128."""
    first = data[at]
    if first <= 128:
        return first, at + 1
    end = at + first - 127
    return 128 + int.from_bytes(data[at + 1 : end]), end


def write_length(length: int, out: bytearray) -> None:
    if length <= 128:
        out.append(length)
    elif length < 384:
        out.append(129)
        out.append(length - 128)
    else:
        size = ((length - 128).bit_length() + 7) // 8
        out.append(128 + size)
        out += (length - 128).to_bytes(size)


class Layout(ABC):
    """How one type is read and written, as source code that is compiled on first use.

    The code reads from ``data`` at ``at``, and appends to ``out``. Reading may run past the end
    of the data, which ``read`` catches once for the whole value.
    """

    types: tuple[type, ...]
    """The Python types of its values, by which a CHOICE finds the selector."""

    @abstractmethod
    def reading(self, code: Source, name: str) -> None: ...

    @abstractmethod
    def writing(self, code: Source, name: str) -> None: ...

    @cached_property
    def read(self) -> Callable[[bytes], Any]:
        """The value that fills the data exactly. Raises ``DecodeError``."""
        code = Source("data, at=0")
        with code.block("try"):
            self.reading(code, "value")
        code.add("except IndexError: at = len(data) + 1")
        code.add(f"if at != len(data): raise {code.constant(_misfit)}(len(data) - at)")
        code.add("return value")
        return code.function()

    @cached_property
    def write(self) -> Callable[[Any, bytearray], None]:
        code = Source("value, out")
        self.writing(code, "value")
        return code.function()


def _misfit(left: int) -> DecodeError:
    return DecodeError(f"{left} octets follow the value" if left > 0 else "the value is cut short")


def _reading_length(code: Source) -> str:
    length = code.variable()
    code.add(f"{length} = data[at]", "at += 1")
    code.add(f"if {length} > 128: {length}, at = {code.constant(read_length)}(data, at - 1)")
    return length


def _writing_length(code: Source, name: str) -> None:
    code.add(f"size = len({name})", "if size <= 128: out.append(size)")
    code.add(f"else: {code.constant(write_length)}(size, out)")


def _refusing(code: Source, condition: str, error: type[Exception], text: str) -> None:
    code.add(f"if {condition}: raise {code.constant(error)}(f{text!r})")


class Integer(Layout):
    def __init__(self, size: int, *, signed: bool = False, kind: type[int] = int) -> None:
        self.size, self.signed, self.kind = size, signed, kind
        self.types = (kind,)

    def reading(self, code: Source, name: str) -> None:
        number = f"int.from_bytes(data[at : at + {self.size}], signed={self.signed})"
        if self.size <= 2 and not self.signed:
            number = "data[at]" if self.size == 1 else "data[at] << 8 | data[at + 1]"
        if self.kind is not int:  # a bitmap, which is slow to make
            number = f"{code.constant(lru_cache(256)(self.kind))}({number})"
        code.add(f"{name} = {number}", f"at += {self.size}")

    def writing(self, code: Source, name: str) -> None:
        if self.size == 1 and not self.signed:
            code.add(f"out.append({name})")
        else:
            code.add(f"out += {name}.to_bytes({self.size}{', signed=True' * self.signed})")


class Enumerated(Layout):
    def __init__(self, kind: type[Code], *others: type[Code]) -> None:
        """The ``others`` name values that ``kind`` leaves open."""
        self.kind = kind
        self.types = (kind, *others)
        self.named = {member.value: member for each in (kind, *others) for member in each}

    @cached_property
    def _members(self) -> list[Code]:
        return [self.named.get(number, self.kind(number)) for number in range(256)]

    def reading(self, code: Source, name: str) -> None:
        code.add(f"{name} = {code.constant(self._members)}[data[at]]", "at += 1")

    def writing(self, code: Source, name: str) -> None:
        code.add(f"out.append({name})")


class Boolean(Layout):
    types = (bool,)

    def reading(self, code: Source, name: str) -> None:
        _refusing(code, "data[at] > 1", DecodeError, "a boolean is 0 or 1, not {data[at]}")
        code.add(f"{name} = data[at] == 1", "at += 1")

    def writing(self, code: Source, name: str) -> None:
        _refusing(code, f"{name} not in (0, 1)", ValueError, f"{{{name}!r}} is not a boolean")
        code.add(f"out.append({name})")


class Octets(Layout):
    """OCTET(n), or with no size an OCTET_STRING."""

    types: tuple[type, ...] = (bytes,)

    def __init__(self, size: int | None = None) -> None:
        self.size = size

    def reading(self, code: Source, name: str) -> None:
        size = self.size or _reading_length(code)
        code.add(f"{name} = data[at : (at := at + {size})]")

    def writing(self, code: Source, name: str) -> None:
        if self.size:
            text = f"{self.size} octets are needed, not {{len({name})}}"
            _refusing(code, f"len({name}) != {self.size}", ValueError, text)
        else:
            _writing_length(code, name)
        code.add(f"out += {name}")


class Text(Octets):
    """Octets as UTF-8. Identifiers need not be valid UTF-8, so stray octets are kept too."""

    types = (str,)

    def reading(self, code: Source, name: str) -> None:
        super().reading(code, name)
        code.add(f"try: {name} = {name}.decode()")
        code.add(f"except ValueError: {name} = {name}.decode('utf-8', 'surrogateescape')")

    def writing(self, code: Source, name: str) -> None:
        octets = code.variable()
        code.add(f"try: {octets} = {name}.encode()")
        code.add(f"except ValueError: {octets} = {name}.encode('utf-8', 'surrogateescape')")
        super().writing(code, octets)


class ListOf(Layout):
    types = (tuple, list)

    def __init__(self, item: Layout) -> None:
        self.item = item

    def reading(self, code: Source, name: str) -> None:
        count, item = _reading_length(code), code.variable()
        code.add(f"{name} = ()")
        with code.block(f"if {count}"):
            # Every element takes an octet, so this bounds the work by the frame's length.
            code.add(f"if {count} > len(data) - at: raise IndexError", f"{name} = []")
            with code.block(f"for _ in range({count})"):
                self.item.reading(code, item)
                code.add(f"{name}.append({item})")
            code.add(f"{name} = tuple({name})")

    def writing(self, code: Source, name: str) -> None:
        wrong, item = (
            f"type({name}) is not tuple and not isinstance({name}, (tuple, list))",
            code.variable(),
        )
        _refusing(code, wrong, TypeError, f"a tuple is needed, not {{{name}!r}}")
        with code.block(f"if {name}"):
            _writing_length(code, name)
            with code.block(f"for {item} in {name}"):
                self.item.writing(code, item)
        code.add("else: out.append(0)")


class Sequence(Layout):
    def __init__(self, kind: type) -> None:
        hints = get_type_hints(kind, include_extras=True)
        self.kind = kind
        self.types = (kind,)
        self.members = [(field.name, layout_of(hints[field.name])) for field in fields(kind)]

    def reading(self, code: Source, name: str) -> None:
        # A frozen dataclass is slow to fill, so a plain twin is filled and then takes its class.
        code.add(f"{name} = {code.constant(self._twin)}()")
        for field, layout in self.members:
            layout.reading(code, member := code.variable())
            code.add(f"{name}.{field} = {member}")
        code.add(f"{name}.__class__ = {code.constant(self.kind)}")

    @cached_property
    def _twin(self) -> type:
        return type("Twin", self.kind.__bases__, {"__slots__": vars(self.kind)["__slots__"]})

    def writing(self, code: Source, name: str) -> None:
        for field, layout in self.members:
            code.add(f"{(member := code.variable())} = {name}.{field}")
            layout.writing(code, member)


class Null(Layout):
    types = (NoneType,)

    def reading(self, code: Source, name: str) -> None:
        code.add(f"{name} = None")

    def writing(self, code: Source, name: str) -> None:
        pass


class Choice(Layout):
    def __init__(self, alternatives: list[Layout]) -> None:
        self.alternatives = alternatives
        self._selectors = {t: i for i, layout in enumerate(alternatives) for t in layout.types}
        self.types = tuple(self._selectors)

    def reading(self, code: Source, name: str) -> None:
        code.add(f"{(selector := code.variable())} = data[at]", "at += 1")
        for i, layout in enumerate(self.alternatives):
            with code.block(f"{'elif' if i else 'if'} {selector} == {i}"):
                layout.reading(code, name)
        with code.block("else"):
            _refusing(code, "True", DecodeError, f"a choice has no alternative {{{selector}}}")

    def writing(self, code: Source, name: str) -> None:
        if len(self.alternatives) == 2 and isinstance(self.alternatives[0], Null):
            code.add(f"if {name} is None: out.append(0)")
            with code.block("else"):
                code.add("out.append(1)")
                self.alternatives[1].writing(code, name)
            return
        selector = code.variable()
        code.add(f"try: {selector} = {code.constant(self._selectors)}[type({name})]")
        code.add(f"except KeyError: {selector} = {code.constant(self.selector)}({name})")
        code.add(f"out.append({selector})")
        for i, layout in enumerate(self.alternatives):
            with code.block(f"{'elif' if i else 'if'} {selector} == {i}"):
                layout.writing(code, name)

    def selector(self, value: Any) -> int:
        for kind, selector in self._selectors.items():
            plain_code = type(value) is int and issubclass(kind, Code | Bitmap)
            if plain_code or isinstance(value, kind):
                return selector
        raise TypeError(f"{value!r} is none of {', '.join(t.__name__ for t in self.types)}")


def without_none(annotation: Any) -> Any:
    """``T`` for ``T | None``, and any other annotation as it is."""
    if get_origin(annotation) not in (Union, UnionType):
        return annotation
    (inner,) = (arg for arg in get_args(annotation) if arg is not NoneType)
    return inner


@per_type
def layout_of(annotation: Any) -> Layout:
    origin, args = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        if isinstance(args[1], Layout):
            return args[1]
        alternatives = sorted(get_args(args[0]), key=lambda arg: arg is not NoneType)
        return Choice([layout_of(alternative) for alternative in alternatives])
    if origin is tuple:
        return ListOf(layout_of(args[0]))
    if origin in (Union, UnionType):
        return Choice([Null(), layout_of(without_none(annotation))])
    if annotation in _PLAIN:
        return _PLAIN[annotation]
    if issubclass(annotation, Code):
        return Enumerated(annotation)
    if issubclass(annotation, Bitmap):
        # Bit i has weight 2**i, as in ODTONE and OpenAirInterface; Wireshark mirrors it.
        return Integer(annotation.octets(), kind=annotation)
    if isinstance(annotation, type) and is_dataclass(annotation):
        return Sequence(annotation)
    raise TypeError(f"{annotation!r} has no wire layout")


_PLAIN: dict[type, Layout] = {NoneType: Null(), bool: Boolean(), bytes: Octets(), str: Text()}

U1 = Annotated[int, Integer(1)]
U2 = Annotated[int, Integer(2)]
U4 = Annotated[int, Integer(4)]
I1 = Annotated[int, Integer(1, signed=True)]
I2 = Annotated[int, Integer(2, signed=True)]
I8 = Annotated[int, Integer(8, signed=True)]
