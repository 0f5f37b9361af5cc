"""Input as the user typed it: a tree of text in which every piece knows its file and line."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from cva_cli.errors import Fault, InputError

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]
SURELY_DECIMAL = "E+000"  # follows a workbook's number such as 1.234, which as text could be a thousand times that
BROKEN_CELL = "#ERROR!"  # stands for a workbook's cell that has no value to read


@dataclass(frozen=True)
class Formats:
    """Settles what a file leaves ambiguous. `decimal` is for CSV and xlsx text, and YAML numbers with a comma."""

    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None


@dataclass(eq=False)
class Source:
    """A file and the conventions that its own content, or `formats`, has shown it to follow."""

    label: str
    folder: Path = field(default_factory=Path)
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    point_is_decimal: bool = True  # whether 1.250 can only be a fraction
    is_table: bool = False
    doubts: list[str] = field(default_factory=list)  # a parser's warnings, until the reader gives them their place
    parsed: dict[tuple[int, str], object] = field(default_factory=dict)


class Node:
    """`value` is text, a list or a mapping. `read` maps the keys, once parsed, to their nodes."""

    __slots__ = ("is_null", "line", "read", "source", "value")

    def __init__(
        self, value: "str | list[Node] | dict[str, Node]", source: Source, line: int, is_null: bool = False
    ) -> None:
        self.value, self.source, self.line, self.is_null = value, source, line, is_null
        self.read: dict[object, Node] | None = None

    @property
    def place(self) -> str:
        return f"{self.source.label}:{self.line}" if self.line else self.source.label

    def fault(self, message: str) -> Fault:
        return Fault(message, place=self.place)

    def refusal(self, message: str) -> InputError:
        return InputError(self.fault(message))

    def like(self, value: "str | list[Node] | dict[str, Node]") -> "Node":
        return Node(value, self.source, self.line)

    def nearest(self, keys: tuple[object, ...]) -> "Node":
        """The node at these keys, or the last one on the way to it."""
        node = self
        for key in keys:
            if node.read and key in node.read:
                node = node.read[key]
            elif isinstance(node.value, dict) and str(key) in node.value:
                node = node.value[str(key)]
            elif isinstance(node.value, list) and isinstance(key, int) and key < len(node.value):
                node = node.value[key]
        return node


def field_name(text: str) -> str:
    """`Netting Set` and `netting-set` are both netting_set."""
    return "_".join(text.replace("-", " ").casefold().split())
