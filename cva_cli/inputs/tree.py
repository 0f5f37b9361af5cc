"""A run file as one tree: the files that it names are read in, and `--set` is applied."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from cva_cli.errors import Fault, InputError, suggest
from cva_cli.inputs.nodes import Formats, Node, Source
from cva_cli.inputs.quote_tables import load_by_year, load_fixings, load_grid, load_pairs
from cva_cli.inputs.reader import Reader
from cva_cli.inputs.table import TableFile
from cva_cli.inputs.trade_table import load_trades
from cva_cli.inputs.yaml_file import load_yaml, parse_yaml

Keys = tuple[str, ...]
Layout = Callable[[TableFile], Node]
_TABLES: dict[Keys, Layout] = {  # where a table may stand in for a mapping or a list
    ("trades",): load_trades,
    ("trades", "*"): load_trades,
    ("market", "fixings"): load_fixings,
    ("market", "fixings", "*"): load_pairs,
    ("market", "fx"): load_pairs,
    ("market", "fx_vols", "*"): load_pairs,
    ("market", "swaption_vols", "*", "normal"): load_grid,
    ("market", "curves", "*", "fx_forwards", "points"): load_pairs,
    **{("market", "curves", "*", key): load_pairs for key in ("zero_rates", "deposit_rates", "swap_rates")},
    **{("credit", "names", "*", key): load_pairs for key in ("hazard_rates", "cds_spreads")},
    ("matrix", "one_year"): load_grid,
    ("matrix", "default_probabilities"): load_by_year,
}
_YAML = re.compile(r".*\.ya?ml", re.IGNORECASE)
_TABLE = re.compile(r"(.*\.(?:csv|tsv|txt|xlsx|xlsm))(?:#(.*))?", re.IGNORECASE)


def _matches(pattern: Keys, keys: Keys) -> bool:
    return len(pattern) >= len(keys) and all(wanted in ("*", key) for wanted, key in zip(pattern, keys, strict=False))


def _layout_at(keys: Keys) -> Layout | None:
    return next((layout for at, layout in _TABLES.items() if len(at) == len(keys) and _matches(at, keys)), None)


def may_be_file(keys: Keys) -> bool:
    return len(keys) == 1 or _layout_at(keys) is not None


class TreeBuilder:
    def __init__(self, formats: Formats | None = None) -> None:
        self.formats = formats or Formats()
        self.faults: list[Fault] = []
        self.unread: set[str] = set()  # sections with a file that could not be read
        self.files: list[Path] = []
        self._folder = Path()

    def build(self, path: Path, overrides: Sequence[str]) -> Node:
        self._folder, self.files = path.parent, [path]
        early = [override for override in overrides if override.startswith("formats")]
        self.formats = self._formats_in(Node({}, Source(str(path)), 1), early)
        root = load_yaml(path, self.formats, self.faults)
        if not isinstance(root.value, dict):
            raise root.refusal("a run file is a mapping with keys such as as_of and market; `cva init` writes one")
        self.formats = self._formats_in(root, early)
        root.source.decimal = self.formats.decimal
        root.source.date_order = self.formats.date_order or root.source.date_order
        for override in overrides:
            root = self._override(root, override)
        return self.expand(root, ())

    def expand(self, node: Node, keys: Keys) -> Node:
        node = self._included(node, keys)
        if not any(len(pattern) > len(keys) and _matches(pattern, keys) for pattern in _TABLES):
            return node
        if isinstance(node.value, dict):
            return node.like({key: self.expand(child, (*keys, key)) for key, child in node.value.items()})
        if isinstance(node.value, list) and keys == ("trades",):
            parts = [self._included(child, ("trades", "*")) for child in node.value]
            return node.like(
                [trade for part in parts for trade in (part.value if isinstance(part.value, list) else [part])]
            )
        return node

    def _formats_in(self, root: Node, overrides: Sequence[str]) -> Formats:
        for override in overrides:
            root = self._override(root, override)
        assert isinstance(root.value, dict)
        given = self._included(root.value["formats"], ("formats",)) if "formats" in root.value else None
        return (Reader().read(Formats, given, "formats") if given and not given.is_null else None) or Formats()

    def _included(self, node: Node, keys: Keys) -> Node:
        """The content of the file that a node names, if it names one."""
        if not isinstance(node.value, str) or not keys:
            return node
        layout = _layout_at(keys)
        table = _TABLE.fullmatch(node.value) if layout else None
        if not table and not (_YAML.fullmatch(node.value) and may_be_file(keys)):
            return node
        try:
            self.files.append(path := _named_file(node, table[1] if table else node.value, ".".join(keys)))
            if table and layout:
                return layout(TableFile(path, table[2] or "", self.formats, self.faults))
            content = load_yaml(path, self.formats, self.faults)
        except InputError as error:
            self.faults += error.faults
            self.unread.add(keys[0])
            return Node("", node.source, node.line, is_null=True)
        if isinstance(content.value, dict) and list(content.value) == [keys[-1]]:
            return content.value[keys[-1]]
        return content

    def _override(self, root: Node, override: str) -> Node:
        source = Source(f"--set {override}", self._folder, self.formats.decimal, self.formats.date_order)
        path, equals, text = override.partition("=")
        if not equals or not all(path.split(".")):
            raise Node("", source, 0).refusal("write it as key.key=value, such as simulation.paths=4096")
        is_structured = text.strip().startswith(("[", "{", '"', "'"))
        value = (
            parse_yaml(text, source, self.faults)
            if is_structured
            else Node(text.strip(), source, 0, text.strip() in ("", "~", "null"))
        )
        return self._with(root, (), path.strip().split("."), _without_lines(value))

    def _with(self, node: Node, keys: Keys, steps: list[str], value: Node) -> Node:
        """A copy with the value set, so that other uses of an alias keep theirs."""
        if not steps:
            return value
        node = self.expand(node, keys) if keys == ("trades",) else self._included(node, keys)
        if isinstance(node.value, list):
            return self._with_item(node, node.value, keys, steps, value)
        entries = dict(node.value) if isinstance(node.value, dict) else {}
        key, rest = _next_key(list(entries), steps)
        if not rest and value.is_null and key in entries:
            del entries[key]
        else:
            entries[key] = self._with(entries.get(key, value.like({})), (*keys, key), rest, value)
        return node.like(entries)

    def _with_item(self, node: Node, items: list[Node], keys: Keys, steps: list[str], value: Node) -> Node:
        """A list's item is found by its id, or else by its position from 0."""
        ids = [
            str(item.value["id"].value) if isinstance(item.value, dict) and "id" in item.value else "" for item in items
        ]
        key, rest = _next_key(ids, steps)
        if key not in ids and not (key.isdecimal() and int(key) < len(items)):
            remedy = suggest(key, filter(None, ids)) if any(ids) else f"give a position from 0 to {len(items) - 1}"
            raise value.refusal(f"{'.'.join(keys)} has no item '{key}'; {remedy}")
        position = ids.index(key) if key in ids else int(key)
        changed = [] if value.is_null and not rest else [self._with(items[position], (*keys, key), rest, value)]
        return node.like([*items[:position], *changed, *items[position + 1 :]])


def _named_file(node: Node, name: str, label: str) -> Path:
    """Relative to the file that names it, or, on the command line, to the working folder too."""
    beside = [node.source.folder / name, node.source.folder / name.replace("\\", "/")]
    found = [place for place in (*beside, *([] if node.line else [Path(name)])) if place.exists()]
    if not found:
        raise node.refusal(f"{label} names the file {beside[0]}, which does not exist; check the path")
    if not found[0].samefile(found[-1]):
        raise node.refusal(f"{label} could be {found[0]} or {found[-1]}; give the full path")
    return found[0]


def _next_key(existing: list[str], steps: list[str]) -> tuple[str, list[str]]:
    """A name may hold dots itself."""
    for count in range(len(steps), 0, -1):
        if (key := ".".join(steps[:count])) in existing:
            return key, steps[count:]
    return steps[0], steps[1:]


def _without_lines(node: Node) -> Node:
    node.line = 0
    for child in (
        node.value.values() if isinstance(node.value, dict) else node.value if isinstance(node.value, list) else ()
    ):
        _without_lines(child)
    return node
