"""XML from nested mappings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

Xml = dict[str, Any]


def write_xml(path: Path, tag: str, content: Xml) -> None:
    """In `content` a list repeats its tag, a key `@name` is an attribute and the key `#` is the text."""

    def text(value: Any) -> str:
        return str(value).lower() if isinstance(value, bool) else str(value)

    def fill(element: ElementTree.Element, value: Any) -> None:
        for key, child in (value if isinstance(value, Mapping) else {"#": value}).items():
            if key == "#":
                element.text = text(child)
            elif key.startswith("@"):
                element.set(key[1:], text(child))
            else:
                for item in child if isinstance(child, list) else [child]:
                    fill(ElementTree.SubElement(element, key), item)

    root = ElementTree.Element(tag)
    fill(root, content)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path)


def parameters_xml(values: Mapping[str, Any]) -> Xml:
    return {"Parameter": [{"@name": name, "#": value} for name, value in values.items()]}
