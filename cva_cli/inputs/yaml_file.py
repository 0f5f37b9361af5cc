"""YAML to nodes. Scalars stay text, so that 0123 and NO stay as typed, and a key given twice is seen."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from cva_cli.errors import Fault, InputError
from cva_cli.inputs.nodes import Formats, Node, Source
from cva_cli.inputs.scalars import date_order_shown
from cva_cli.inputs.text import LARGEST_YAML, decode, read_bytes

DEEPEST = 32
MOST_ALIASED_NODES = 1_000_000
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_OWN_ENCODING = re.compile(rb"""encoding: +["']?([\w-]+)""")
_SPELLED_DATE = re.compile(r"\d(?<![\d/-]\d)\d?[/-]\d{1,2}[/-]\d{2,4}")


@dataclass
class _Open:
    node: Node
    anchor: str | None
    first: int  # how many nodes came before it
    key: Node | None = None
    merged: list[Node] = field(default_factory=list)


def load_yaml(path: Path, formats: Formats, faults: list[Fault]) -> Node:
    content = read_bytes(path, LARGEST_YAML)
    declared = _OWN_ENCODING.search(re.sub(rb"#.*", b"", content))  # a run file may name the code page that it is in
    text = decode(content, path, formats.encoding or (declared[1].decode() if declared else None))
    dates = _SPELLED_DATE.findall(re.sub(r"#.*", "", text))
    return parse_yaml(
        text, Source(str(path), path.parent, formats.decimal, formats.date_order or date_order_shown(dates)), faults
    )


def parse_yaml(text: str, source: Source, faults: list[Fault]) -> Node:
    # Editors and web pages leave no-break spaces in indentation, and tabs on otherwise empty lines.
    text = "\n".join(line.rstrip(" \t") for line in text.replace("\u00a0", " ").split("\n"))
    try:
        return _build(text, source, faults)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else text.encode()[: getattr(error, "position", 0)].count(b"\n") + 1
        shown = (text.split("\n")[line - 1 :] or [""])[0]
        remedy = (
            "indent with spaces, not tabs" if "\t" in shown else "check the brackets, quotes and indentation up to here"
        )
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        raise InputError(
            Fault(f"not valid YAML: {problem}, at {shown.strip()[:60]!r}; {remedy}", place=f"{source.label}:{line}")
        ) from error


def _build(text: str, source: Source, faults: list[Fault]) -> Node:
    documents: list[Node] = []
    stack, anchors, count, aliased = [_Open(Node(documents, source, 1), None, 0)], {}, 0, 0
    for event in yaml.parse(text, Loader=_LOADER):
        line, count = event.start_mark.line + 1 if event.start_mark else 0, count + 1
        if isinstance(event, yaml.ScalarEvent):
            node = Node(event.value.strip(), source, line, not event.style and event.value in _NULLS)
            if event.anchor:
                anchors[event.anchor] = node, 1
        elif isinstance(event, yaml.CollectionStartEvent):
            node = Node({} if isinstance(event, yaml.MappingStartEvent) else [], source, line)
            stack.append(_Open(node, event.anchor, count))
            if len(stack) > DEEPEST:
                raise node.refusal(f"nesting is deeper than the limit of {DEEPEST} levels; no run file needs that")
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            node = _close(closed := stack.pop())
            if closed.anchor:
                anchors[closed.anchor] = node, count - closed.first
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise Node("", source, line).refusal(f"alias *{event.anchor} has no finished anchor before it; add one")
            node, size = anchors[event.anchor]
            count, aliased = count + size, aliased + size
            if aliased > MOST_ALIASED_NODES:
                raise Node("", source, line).refusal(
                    f"aliases expand past the limit of {MOST_ALIASED_NODES:,} values; use fewer"
                )
        else:
            continue
        _attach(stack[-1], node, faults)
    filled = [document for document in documents if not document.is_null]
    if len(filled) > 1:
        raise filled[1].refusal("a second YAML document starts here; keep one to a file")
    return filled[0] if filled else Node("", source, 1, is_null=True)


def _attach(parent: _Open, node: Node, faults: list[Fault]) -> None:
    entries, key = parent.node.value, parent.key
    if isinstance(entries, list):
        entries.append(node)
    elif key is None:
        parent.key = node
    elif not isinstance(key.value, str) or not isinstance(entries, dict):
        raise key.refusal("a key here is a list or a mapping; write a plain name")
    else:
        parent.key = None
        if key.value == "<<":
            parent.merged += node.value if isinstance(node.value, list) else [node]
        elif key.value in entries and not (node.is_null and entries[key.value].is_null):  # 1,000,000 gives two
            faults.append(
                key.fault(f"key '{key.value}' is given twice, also on line {entries[key.value].line}; keep one")
            )
        else:
            # A block starts on the line after its key, and faults in it should point at the key.
            entries[key.value] = (
                node if node.line == key.line else Node(node.value, node.source, key.line, node.is_null)
            )


def _close(closed: _Open) -> Node:
    for merged in closed.merged:
        if not isinstance(merged.value, dict) or not isinstance(closed.node.value, dict):
            raise merged.refusal("<< merges mappings only; point it at one")
        closed.node.value = merged.value | closed.node.value
    return closed.node
