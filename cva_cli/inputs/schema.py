"""A JSON Schema of the run file, for editors. It comes from the same annotations as the reader, but checks less."""

import inspect
from dataclasses import MISSING, fields, is_dataclass
from datetime import date
from typing import Annotated, Any, Literal, get_args, get_origin

from cva_cli.inputs.reader import alternatives, fields_of
from cva_cli.inputs.spec import RunSpec
from cva_cli.inputs.tree import Keys, may_be_file
from cva_cli.market.dates import Tenor
from cva_cli.products import PRODUCTS

Schema = dict[str, Any]
_FILE = {"type": "string", "pattern": r"\.[A-Za-z]{3,4}(#.*)?$", "description": "The path of a file that holds it."}
_SIMPLE: dict[Any, Schema] = {
    str: {"type": ["string", "number", "boolean"]},  # an editor takes 0123 for a number and NO for false
    bool: {"enum": [True, False, "yes", "no"]},
    date: {"type": ["string", "integer"], "description": "A date, such as 2026-06-30."},
    Tenor: {"type": ["string", "integer"], "description": "A tenor, such as 6M or 10Y."},
}


def run_schema() -> Schema:
    schema = _record(RunSpec, ())
    schema["properties"]["trades"] = {"anyOf": [{"type": "array", "items": {"anyOf": [_trade(), _FILE]}}, _FILE]}
    schema["required"].append("trades")
    schema.pop("description")
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A cva run file", **schema}


def _trade() -> Schema:
    cases = []
    for name, product in PRODUCTS.items():
        terms = _record(product, ("trades", "*"))
        terms["properties"]["type"] = {"const": name}
        cases.append({"if": {"properties": {"type": {"const": name}}, "required": ["type"]}, "then": terms})
    return {"type": "object", "properties": {"type": {"enum": list(PRODUCTS)}}, "required": ["type"], "allOf": cases}


def _record(spec: Any, keys: Keys) -> Schema:
    known, properties = fields_of(spec), {}
    for field in fields(spec):
        properties[field.name] = described = _any_of(known[field.name].kind, (*keys, field.name))
        if field.default is not MISSING and isinstance(field.default, str | int | float | Tenor):
            described["default"] = str(field.default) if isinstance(field.default, Tenor) else field.default
    required = [name for name, field in known.items() if field.is_required]
    schema = {"type": "object", "properties": properties, "required": required, "additionalProperties": False}
    is_written = not spec.__doc__.startswith(f"{spec.__name__}(")  # and not the one that dataclasses make up
    return schema | ({"description": inspect.cleandoc(spec.__doc__)} if is_written else {})


def _any_of(kind: Any, keys: Keys) -> Schema:
    options = [_one(option, keys) for option in alternatives(kind)]
    if may_be_file(keys) and any(option.get("type") == "object" for option in options):
        options.append(_FILE)
    return dict(options[0]) if len(options) == 1 else {"anyOf": options}


def _one(kind: Any, keys: Keys) -> Schema:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        quantity = arguments[1]
        described = f"{quantity.name[0].upper()}{quantity.name[1:]}, such as {quantity.example}."
        limits = {"minimum": quantity.low, "maximum": quantity.high}
        return {"type": ["number", "string"], **limits, "pattern": r"\d", "description": described}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _any_of(arguments[1], (*keys, "*"))}
    if origin is tuple and arguments[-1] is Ellipsis:
        return {"type": "array", "items": _any_of(arguments[0], (*keys, "*"))}
    if origin is tuple:
        items = [_any_of(argument, (*keys, "*")) for argument in arguments]
        return {"type": "array", "items": items, "minItems": len(items), "maxItems": len(items)}
    return _record(kind, keys) if kind not in _SIMPLE and is_dataclass(kind) else _SIMPLE[kind]
