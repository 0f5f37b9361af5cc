"""Read the part of a run file that can be put to ORE, and refuse the rest."""

import calendar
import csv
import re
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import yaml

from benchmarks.ore.terms import INDICES, CreditName, Fields, HullWhite, NettingSet, Refusal, Run

_SWAP = "notional start end side fixed_rate index"
_SWAP_OPTIONAL = "spread fixed_frequency fixed_day_count float_frequency calendar"
_CAP = ("notional start end position strike index", "float_frequency calendar")
_FORWARD = "buy_currency buy_amount sell_currency sell_amount end"
_LEG_OPTIONAL = " ".join(
    f"{leg}_{field}" for leg in ("pay", "receive") for field in ("rate", "index", "spread", "frequency", "day_count")
)
TRADE_FIELDS = {  # by trade type: the required fields, then the optional ones
    "swap": (_SWAP, _SWAP_OPTIONAL),
    "cap": _CAP,
    "floor": _CAP,
    "swaption": (f"{_SWAP} position exercise", f"{_SWAP_OPTIONAL} settlement notice_days"),
    "fx_forward": (_FORWARD, ""),
    "fx_option": (f"{_FORWARD} position", ""),
    "cross_currency_swap": (
        "start end pay_currency pay_notional receive_currency receive_notional",
        f"{_LEG_OPTIONAL} calendar",
    ),
}
_CHOICES = {
    "side": ("payer", "receiver"),
    "position": ("long", "short"),
    "exercise": ("european", "bermudan"),
    "settlement": ("physical", "cash"),
    "day_count": ("30/360", "30E/360", "ACT/360", "ACT/365F"),
    "index": tuple(INDICES),
}
_NUMERIC_FIELDS = ("notional", "amount", "rate", "spread", "strike")
_SUFFIXES = {"%": 1e-2, "bp": 1e-4, "k": 1e3, "K": 1e3, "M": 1e6, "B": 1e9}


def number(value: Any) -> float:
    """A rate (0.025, 2.5%, 250bp) or an amount (1e7, 10M)."""
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(%|bp|[kKMB])?", str(value).strip())
    if not match:
        raise Refusal(f"expected one number, not {value!r}")
    return float(match[1]) * _SUFFIXES.get(match[2], 1.0)


def to_date(value: Any) -> date:
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise Refusal(f"expected a date, not {value!r}") from None


def add_tenor(start: date, tenor: str, times: int = 1) -> date:
    """`start` plus `times` tenors, unadjusted and with no end-of-month rule."""
    match = re.fullmatch(r"([1-9]\d*)([DWMY])", str(tenor))
    if not match:
        raise Refusal(f"expected a tenor such as 3M, not {tenor!r}")
    count, unit = int(match[1]) * times, match[2]
    if unit in "DW":
        return start + timedelta(days=count * (7 if unit == "W" else 1))
    year, month = divmod(start.year * 12 + start.month - 1 + count * (12 if unit == "Y" else 1), 12)
    return date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))


def _pillar(as_of: date, value: Any) -> date:
    return to_date(value) if "-" in str(value) else add_tenor(as_of, value)


def _term_structure(as_of: date, quotes: Fields) -> dict[date, float]:
    return dict(sorted((_pillar(as_of, pillar), number(quote)) for pillar, quote in quotes.items()))


def _checked(fields: Any, where: str, required: str, optional: str = "") -> Fields:
    if not isinstance(fields, Mapping):
        raise Refusal(f"{where}: only a mapping with '{required or optional}' is supported, not {fields!r}")
    if unknown := set(fields) - set(required.split()) - set(optional.split()):
        raise Refusal(f"{where}: not supported: {', '.join(sorted(map(str, unknown)))}")
    if missing := set(required.split()) - set(fields):
        raise Refusal(f"{where}: missing: {', '.join(sorted(missing))}")
    return fields


def _require_known(keys: Iterable[str], known: Iterable[str], where: str) -> None:
    if unknown := set(keys) - set(known):
        raise Refusal(f"{where} has no {', '.join(sorted(unknown))}")


def _foreign_currency(pair: str, base: str) -> tuple[str, int]:
    """The pair's other currency, and +1 if the pair is written foreign-then-base, else -1."""
    if len(pair) != 6 or base not in (pair[:3], pair[3:]):
        raise Refusal(f"FX pair {pair}: only pairs against the base currency {base} are supported")
    return (pair[:3], 1) if pair[3:] == base else (pair[3:], -1)


def _correlation(entry: list[Any], base: str) -> tuple[str, str, float]:
    *factors, text = entry
    value = number(text)
    for position, factor in enumerate(factors):
        if len(factor) > 3:
            foreign, direction = _foreign_currency(factor, base)
            factors[position], value = foreign + base, value * direction
    return factors[0], factors[1], value


def _trade(row: Fields) -> dict[str, Any]:
    trade = {field: value for field, value in row.items() if value not in ("", None)}
    where = f"trade {trade.get('id')}"
    if trade.get("type") not in TRADE_FIELDS:
        raise Refusal(f"{where}: type {trade.get('type')!r} is not supported; use one of {', '.join(TRADE_FIELDS)}")
    required, optional = TRADE_FIELDS[trade["type"]]
    _checked(trade, where, f"id type netting_set {required}", optional)
    for field, value in trade.items():
        if field in ("start", "end"):
            trade[field] = to_date(value)
        else:
            trade[field] = number(value) if field.endswith(_NUMERIC_FIELDS) else str(value)
        for ending, choices in _CHOICES.items():
            if field.endswith(ending) and value not in choices:
                raise Refusal(f"{where}: {field} {value!r} is not supported; use one of {', '.join(choices)}")
    if trade["type"] in ("cap", "floor") and INDICES[trade["index"]].overnight:
        raise Refusal(f"{where}: caps and floors on overnight indices are not supported")
    if trade["type"] == "cross_currency_swap":
        for leg in ("pay", "receive"):
            if (f"{leg}_rate" in trade) == (f"{leg}_index" in trade):
                raise Refusal(f"{where}: give one of {leg}_rate and {leg}_index")
    return trade


def _netting_set(name: str, fields: Any) -> NettingSet:
    fields = _checked(fields, f"netting set {name}", "counterparty", "csa")
    csa = _checked(
        fields.get("csa", {}), f"csa of {name}", "", "threshold own_threshold minimum_transfer margin_period"
    )
    if number(csa.get("minimum_transfer", 0)) != 0 or str(csa.get("margin_period", "0D")) not in ("0", "0D"):
        raise Refusal(f"csa of {name}: only a zero minimum_transfer and margin_period are supported")
    if any(isinstance(value, Mapping) for value in csa.values()):
        raise Refusal(f"csa of {name}: thresholds by rating are not supported; give one amount")
    theirs, ours = (number(csa[side]) if side in csa else None for side in ("threshold", "own_threshold"))
    return NettingSet(str(fields["counterparty"]), theirs, ours)


def _credit_name(as_of: date, name: str, fields: Any) -> CreditName:
    fields = _checked(fields, f"credit name {name}", "recovery hazard_rates", "rating")
    return CreditName(number(fields["recovery"]), _term_structure(as_of, fields["hazard_rates"]))


def _rate_model(currency: str, fields: Any) -> HullWhite:
    fields = _checked(fields, f"model.rates.{currency}", "mean_reversion volatility")
    return HullWhite(number(fields["mean_reversion"]), _given_volatility(currency, fields))


def _given_volatility(factor: str, fields: Fields) -> float:
    if fields["volatility"] == "calibrate":
        raise Refusal(f"model of {factor}: calibration is not supported; give a constant volatility")
    return number(fields["volatility"])


def _grid(as_of: date, fields: Any) -> list[date]:
    fields = _checked(fields, "simulation.grid", "step end")
    end = _pillar(as_of, fields["end"])
    dates: list[date] = []
    while (day := add_tenor(as_of, fields["step"], len(dates) + 1)) <= end:
        dates.append(day)
    if not dates:
        raise Refusal("simulation.grid has no dates")
    return dates


def _section(value: Any, folder: Path) -> Any:
    """A top-level section, which may be given as the path of a YAML or CSV file."""
    if not isinstance(value, str):
        return value
    if value.endswith((".yaml", ".yml")):
        return yaml.safe_load((folder / value).read_text())
    if value.endswith(".csv"):
        with (folder / value).open(newline="") as file:
            return list(csv.DictReader(file))
    raise Refusal(f"{value}: only YAML and CSV files are supported")


def _check_references(run: Run) -> None:
    def values(ending: str) -> set[str]:
        return {value for trade in run.trades for field, value in trade.items() if field.endswith(ending)}

    foreign = run.currencies[1:]
    _require_known([*run.zero_rates, *run.fixings], INDICES, "the table of supported indices")
    _require_known([*values("index"), *run.discount.values(), *run.fixings], run.zero_rates, "market.curves")
    used = [run.base_currency, *values("currency"), *(name[:3] for name in run.zero_rates)]
    _require_known(used, run.rate_models, "model.rates")
    _require_known(run.currencies, run.discount, "market.discount")
    _require_known(foreign, run.fx_spots, "market.fx")
    _require_known(foreign, run.fx_volatilities, "model.fx")
    _require_known((factor[:3] for entry in run.correlations for factor in entry[:2]), run.currencies, "model.rates")
    _require_known(values("netting_set"), run.netting_sets, "netting_sets")
    parties = [netting_set.counterparty for netting_set in run.netting_sets.values()]
    _require_known(parties + ([run.own_name] if run.own_name else []), run.names, "credit.names")
    if len({trade["id"] for trade in run.trades}) < len(run.trades):
        raise Refusal("trade ids are not unique")


def read_run(path: Path) -> Run:
    sections = "market model simulation credit netting_sets trades"
    top = _checked(yaml.safe_load(path.read_text()), path.name, f"as_of base_currency {sections}")
    market, model, simulation, credit, netting_sets, trades = (_section(top[s], path.parent) for s in sections.split())
    _checked(market, "market", "curves discount", "fx fixings")
    _checked(model, "model", "rates", "type fx correlations")
    _checked(simulation, "simulation", "paths grid", "seed credit_paths")
    _checked(credit, "credit", "names", "own first_to_default")
    if model.get("type", "hull-white") != "hull-white":
        raise Refusal(f"model.type {model['type']!r} is not supported; use hull-white")
    fixings = market.get("fixings", {})
    if not isinstance(fixings, Mapping) or not all(isinstance(series, Mapping) for series in fixings.values()):
        raise Refusal("market.fixings: only inline fixings are supported")
    as_of, base = to_date(top["as_of"]), top["base_currency"]
    fx_spots, fx_volatilities = {}, {}
    for pair, spot in market.get("fx", {}).items():
        foreign, direction = _foreign_currency(pair, base)
        fx_spots[foreign] = number(spot) ** direction
    for pair, fields in model.get("fx", {}).items():
        volatility = _given_volatility(pair, _checked(fields, f"model.fx.{pair}", "volatility"))
        fx_volatilities[_foreign_currency(pair, base)[0]] = volatility
    run = Run(
        as_of=as_of,
        base_currency=base,
        zero_rates={
            name: _term_structure(as_of, _checked(curve, f"curve {name}", "zero_rates")["zero_rates"])
            for name, curve in market["curves"].items()
        },
        discount=dict(market["discount"]),
        fixings={name: _term_structure(as_of, series) for name, series in fixings.items()},
        fx_spots=fx_spots,
        rate_models={ccy: _rate_model(ccy, fields) for ccy, fields in model["rates"].items()},
        fx_volatilities=fx_volatilities,
        correlations=[_correlation(entry, base) for entry in model.get("correlations", [])],
        paths=int(simulation["paths"]),
        seed=int(simulation.get("seed", 1)),
        grid=_grid(as_of, simulation["grid"]),
        grid_step=simulation["grid"]["step"],
        own_name=credit.get("own"),
        names={name: _credit_name(as_of, name, fields) for name, fields in credit["names"].items()},
        netting_sets={name: _netting_set(name, fields) for name, fields in netting_sets.items()},
        trades=[_trade(row) for row in trades],
    )
    _check_references(run)
    return run
