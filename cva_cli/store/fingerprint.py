"""Fingerprints of meaning: spelling, order and defaults that are written out make no difference."""

import hashlib
import json
from collections.abc import Hashable
from dataclasses import MISSING, fields
from datetime import date
from functools import cache
from typing import Any, cast

from cva_cli.market.dates import Tenor
from cva_cli.products import Trade

_SCALARS = (str, int, float)


@cache
def _defaults(spec: type) -> list[tuple[str, object]]:
    return [(f.name, f.default if f.default_factory is MISSING else f.default_factory()) for f in fields(spec)]


def plain(value: Any) -> Any:
    """A spec as JSON's types. Defaults are left out, so that a new optional key leaves old fingerprints valid."""
    if value is None or isinstance(value, _SCALARS):
        return value
    if isinstance(value, (date, Tenor)):
        return str(value)
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (tuple, list)):
        return [plain(item) for item in value]
    given, spec = vars(value), cast(Hashable, type(value))
    entries = {
        name: item if isinstance(item, _SCALARS) else plain(item)
        for name, default in _defaults(spec)
        if (item := given[name]) is not default and item != default
    }
    return {"type": value.type, **entries} if isinstance(value, Trade) else entries


def digest(value: Any) -> str:
    """Of a value that is already plain."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]
