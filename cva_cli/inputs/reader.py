"""Nodes to frozen specs, driven by the specs' own type annotations. Every fault is kept, with its place."""

import re
import types
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import MISSING, fields, is_dataclass
from datetime import date
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from cva_cli.errors import Fault, log, suggest
from cva_cli.inputs import scalars
from cva_cli.inputs.nodes import BROKEN_CELL, Node, Source, field_name
from cva_cli.inputs.scalars import Unreadable, WrongKind
from cva_cli.market import indices
from cva_cli.market.dates import Tenor

Parse = Callable[[str, Source], Any]
_SHEET_ERROR = re.compile(rf"{BROKEN_CELL}|#N/A.*|#(REF|VALUE|DIV/0|NUM|NULL|SPILL)!|#NAME\?|###+")
_DOES_NOT_APPLY = ("n/a", "na", "-", "null", "none")  # what exports put in the columns of other products
_SPELLINGS = {
    "ACT/360": ("a360", "actual360"),
    "ACT/365F": ("a365f", "a365", "act365", "actual365", "act365fixed", "actual365fixed"),
    "ACT/ACT": ("actualactual", "actactisda"),
    "ON": ("overnight",),
}


class Field(NamedTuple):
    kind: Any
    is_required: bool


@cache
def fields_of(spec: type) -> dict[str, Field]:
    hints = get_type_hints(spec, include_extras=True)
    return {f.name: Field(hints[f.name], f.default is MISSING and f.default_factory is MISSING) for f in fields(spec)}


def alternatives(kind: Any) -> list[Any]:
    is_union = get_origin(kind) in (Union, types.UnionType)
    return [option for option in get_args(kind) if option is not type(None)] if is_union else [kind]


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def choose(text: str, choices: tuple[str, ...]) -> str:
    """Case, spaces and punctuation do not matter."""
    for choice in choices:
        if _letters(text) in (_letters(choice), *_SPELLINGS.get(choice, ())):
            return choice
    raise WrongKind(f"is not known; {suggest(text, choices)}")


def _scalar_parser(kind: Any) -> Parse | None:
    if get_origin(kind) is Annotated:
        base, quantity = get_args(kind)
        parse = scalars.parse_whole if base is int else scalars.parse_number
        return lambda text, source: parse(text, quantity, source)
    if get_origin(kind) is Literal:
        return lambda text, _: choose(text, get_args(kind))
    simple: dict[Any, Parse] = {
        str: lambda text, _: scalars.parse_text(text),
        bool: lambda text, _: scalars.parse_flag(text),
        Tenor: lambda text, _: scalars.parse_tenor(text),
        date: scalars.parse_date,
    }
    return simple.get(kind)


class Shape(NamedTuple):
    """What a type accepts as text, as a list and as a mapping."""

    parsers: tuple[Parse, ...]
    sequence: Any
    mapping: Any


@cache
def shape_of(kind: Any) -> Shape:
    options = alternatives(kind)
    composite = [option for option in options if _scalar_parser(option) is None]
    return Shape(
        tuple(filter(None, map(_scalar_parser, options))),
        next((option for option in composite if get_origin(option) is tuple), None),
        next((option for option in composite if get_origin(option) is dict or is_dataclass(option)), None),
    )


def _index_name(text: str, _: Source) -> str:
    name = scalars.parse_text(text)
    return name.upper() if name.upper() in indices.BUILT_IN else name


_BY_LAST_WORD = {  # text fields whose case does not matter
    "currency": Shape((lambda text, _: scalars.parse_text(text).upper(),), None, None),
    "index": Shape((_index_name,), None, None),
}


@cache
def _layout(spec: type) -> tuple[dict[str, Shape], list[str]]:
    """Each field's shape, and the names of those that are required."""
    known = fields_of(spec)
    shapes = {name: _BY_LAST_WORD.get(name.rpartition("_")[2]) or shape_of(field.kind) for name, field in known.items()}
    return shapes, [name for name, field in known.items() if field.is_required]


class Reader:
    """`read` returns None for what it cannot build; the reasons are in `faults`."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def read(self, kind: Any, node: Node, label: str) -> Any:
        return self._read(shape_of(kind), node, label)

    def record(self, spec: type, node: Node, entries: dict[str, Node], label: str, prefix: str) -> Any:
        """`label` names the record in messages, and `prefix` goes before its fields' names."""
        (shapes, required), values, is_whole = _layout(spec), {}, True
        for key, child in entries.items():
            if key not in shapes:
                if not (child.source.is_table and str(child.value).casefold() in _DOES_NOT_APPLY):
                    self.unknown_key(key, child, label, list(shapes))
            elif not child.is_null or key in required:
                shape, text = shapes[key], child.value
                # A book repeats most of its texts, and this look-up is all that those cost.
                value = child.source.parsed.get((id(shape), text)) if type(text) is str else None
                if value is None and (value := self._read(shape, child, prefix + key)) is None:
                    is_whole = False
                values[key] = value
            elif not child.value:
                log.warning(f"{child.place}: {prefix}{key} has no value, and is taken as not given")
        if missing := [name for name in required if name not in values]:
            self.faults.append(node.fault(f"{label} lacks {', '.join(missing)}; add {'them' if missing[1:] else 'it'}"))
        return spec(**values) if is_whole and not missing else None

    def unknown_key(self, key: str, node: Node, label: str, known: Iterable[str]) -> None:
        remedy = _slip(key, node) or suggest(field_name(key), known)
        if node.source.is_table:
            remedy = "leave its cell empty"
        self.faults.append(node.fault(f"{label} has no key '{key}'; {remedy}"))

    def _read(self, shape: Shape, node: Node, label: str) -> Any:
        value = node.value
        if isinstance(value, str):
            if node.is_null and (not value or not shape.parsers):
                return self._refuse(
                    node, f"{label} has no value; {_slip(label.rpartition('.')[2], node) or 'give one'}"
                )
            if shape.parsers:
                return self._scalar(shape, value, node, label)
            return self._spelt_out(shape, value, node, label)
        if isinstance(value, list) and shape.sequence:
            return self._sequence(shape.sequence, value, node, label)
        if isinstance(value, dict) and shape.mapping:
            if get_origin(shape.mapping) is not dict:
                return self.record(shape.mapping, node, value, label, label + ".")
            return self._mapping(shape.mapping, value, node, label)
        return self._refuse(node, f"{label} is a {'list' if isinstance(value, list) else 'mapping'}; {_wanted(shape)}")

    def _scalar(self, shape: Shape, text: str, node: Node, label: str) -> Any:
        key = (id(shape), text)
        if (known := node.source.parsed.get(key)) is not None:
            return known
        if _SHEET_ERROR.fullmatch(text):
            problem = "a spreadsheet's error, or a formula with no saved result"
            return self._refuse(node, f"{label}: {text!r} is {problem}; mend it, recalculate and save the file")
        problems = []
        for parse in shape.parsers:
            try:
                node.source.parsed[key] = value = parse(text, node.source)
            except Unreadable as error:
                problems.append(error)
            else:
                while node.source.doubts:
                    log.warning(f"{node.place}: {label}: {text} {node.source.doubts.pop()}")
                return value
        node.source.doubts.clear()
        specific = [str(problem) for problem in problems if not isinstance(problem, WrongKind)]
        return self._refuse(node, f"{label}: {text[:80]!r} {(specific or [', and it '.join(map(str, problems))])[0]}")

    def _spelt_out(self, shape: Shape, text: str, node: Node, label: str) -> Any:
        """One cell holds a list as `a; b` and a mapping as `a=1; b=2`."""
        items = [item.strip() for item in re.split(r"[;|]", text) if item.strip()]
        if shape.sequence and items:
            return self._sequence(shape.sequence, [node.like(item) for item in items], node, label)
        if get_origin(shape.mapping) is dict and items and all("=" in item for item in items):
            pairs = [[part.strip() for part in item.split("=", 1)] for item in items]
            if len(entries := {key: node.like(value) for key, value in pairs}) < len(pairs):
                return self._refuse(node, f"{label}: {text[:80]!r} has a key twice; keep one")
            return self._mapping(shape.mapping, entries, node, label)
        return self._refuse(node, f"{label} is {text[:80]!r}; {_wanted(shape, node.source.is_table)}")

    def _sequence(self, kind: Any, items: list[Node], node: Node, label: str) -> tuple[Any, ...] | None:
        kinds = get_args(kind)
        if kinds[-1] is not Ellipsis and len(items) != len(kinds):
            self._refuse(node, f"{label} has {len(items)} items; give {len(kinds)}")
            return None
        values = tuple(self.read(kinds[0 if kinds[-1] is Ellipsis else k], item, label) for k, item in enumerate(items))
        return None if any(value is None for value in values) else values

    def _mapping(self, kind: Any, entries: dict[str, Node], node: Node, label: str) -> dict[Any, Any] | None:
        key_shape, value_shape = map(shape_of, get_args(kind))
        values, texts, is_whole = {}, dict[Any, str](), True
        node.read = {}
        for text, child in entries.items():
            value = self._read(value_shape, child, f"{label}.{text}")
            key = None if child.is_null else self._scalar(key_shape, text, child, label)
            if key in texts:
                key = self._refuse(child, f"{label} has {texts[key]} and {text}, which are the same; keep one")
            if key is None or value is None:
                is_whole = False
            else:
                values[key], texts[key], node.read[key] = value, text, child
        return values if is_whole else None

    def _refuse(self, node: Node, message: str) -> Any:
        self.faults.append(node.fault(message))


def _wanted(shape: Shape, in_table: bool = False) -> str:
    mapping = "key=value; key=value" if in_table else "a mapping such as {key: value}"
    forms = (
        ["a single value"] * bool(shape.parsers) + ["a list"] * bool(shape.sequence) + [mapping] * bool(shape.mapping)
    )
    return f"give {' or '.join(forms)}"


def _slip(key: str, node: Node) -> str:
    """The remedy for what YAML makes of `{1Y:2%}` and `{amount: 1,000}`."""
    if node.is_null and ":" in key:
        return "put a space after the colon"
    if node.is_null and re.fullmatch(r"[\d.]+ ?(%|bp|[kKmM])?", key):
        return "a comma inside { } ends a value, so write numbers without commas, or put them in quotes"
    return ""
