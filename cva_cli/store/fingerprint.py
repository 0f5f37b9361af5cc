"""Fingerprints of meaning: spelling, order and defaults that are written out make no difference."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import cache
from typing import Any

from cva_cli.market.dates import Tenor
from cva_cli.products import Trade


@cache
def _defaults(spec: type) -> list[tuple[str, object]]:
    return [(f.name, f.default if f.default_factory is MISSING else f.default_factory()) for f in fields(spec)]


def plain(value: Any) -> Any:
    """A spec as JSON's types. Defaults are left out, so that a new optional key leaves old fingerprints valid."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, Tenor) or not hasattr(value, "__dataclass_fields__"):
        return str(value)
    given = vars(value)
    entries = {name: plain(given[name]) for name, default in _defaults(type(value)) if given[name] != default}
    return {"type": value.type, **entries} if isinstance(value, Trade) else entries


def digest(value: Any) -> str:
    """Of a value that is already plain."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]
