"""Faults that lie between values: a name that nothing defines, two kinds of quote, terms that need a rating."""

from collections.abc import Collection
from dataclasses import replace

from cva_cli.aggregation.spec import CsaSpec, NettingSetSpec, TerminationSpec
from cva_cli.credit.spec import CreditSpec
from cva_cli.errors import Faults, log, refuse, suggest
from cva_cli.inputs.ratings import keyed_on_scale, on_scale
from cva_cli.market.conventions import Conventions
from cva_cli.market.snapshot import curve_currency, split_pair, spot_rates
from cva_cli.market.spec import CurveSpec
from cva_cli.models.calibration import fx_quotes
from cva_cli.models.grid import given_grid
from cva_cli.models.spec import ModelSpec, SimulationSpec
from cva_cli.valuation.spec import ValuationSpec

MOST_DATES = 12_000
MOST_REPEATS = 10_000
LONGEST_LAG = 366


def check_market(conventions: Conventions, base: str, faults: Faults) -> None:
    spec = conventions.spec
    for name in spec.calendars:
        with faults.under("market", "calendars", name):
            conventions.calendars[name]
    for name, index in spec.indices.items():
        with faults.under("market", "indices", name, subject=f"{name}: "):
            conventions.calendars[index.calendar], conventions.calendars[index.published_on]
            if not all(tenor is None or tenor for tenor in (index.tenor, index.fixed_frequency, index.float_frequency)):
                raise refuse("a tenor or frequency is 0; give one such as 6M, or no tenor for an overnight index")
    for name, curve in spec.curves.items():
        with faults.under("market", "curves", name, subject=f"curve {name} "):
            _check_curve(conventions, base, name, curve)
    for currency in sorted({base} - set(spec.discount)):
        faults.add(
            f"the base currency, {currency}, has no discount curve; add it under market.discount", "market", "discount"
        )
    for currency, name in spec.discount.items():
        if name not in spec.curves:
            faults.add(
                f"{currency} is discounted on {name}, which is not in market.curves; {suggest(name, spec.curves)}",
                "market",
                "discount",
                currency,
            )
        elif (actual := curve_currency(conventions, name)) not in (None, currency):
            faults.add(
                f"{currency} is discounted on {name}, a curve of {actual}; name one of {currency}",
                "market",
                "discount",
                currency,
            )
    for name, fixings in spec.fixings.items():
        if name not in conventions.indices:
            log.warning(f"market.fixings: {name} is no known index, so its fixings are not used")
        elif max(fixings, default=conventions.as_of) > conventions.as_of:
            log.warning(f"market.fixings: those of {name} after as_of are not used")
    for currency, quotes in spec.swaption_vols.items():
        with faults.under("market", "swaption_vols", currency, subject=f"the {currency} swaptions: "):
            if conventions.index(quotes.index).currency != currency or quotes.index not in spec.curves:
                raise refuse(f"{quotes.index} must be an index of {currency} with a curve in market.curves", "index")
            if not quotes.normal or not all(row and all(row) for row in quotes.normal.values()):
                raise refuse("an expiry has no quote or a tenor of 0; complete it or remove it", "normal")
            conventions.by_day(quotes.normal, "normal")
    for pair, by_pillar in spec.fx_vols.items():
        with faults.under("market", "fx_vols"):
            if "".join(split_pair(pair)[::-1]) in spec.fx_vols or not conventions.by_day(by_pillar, pair):
                raise refuse(f"{pair} needs exactly one set of volatilities, under either spelling", pair)


def _check_curve(conventions: Conventions, base: str, name: str, curve: CurveSpec) -> None:
    is_quoted = bool(curve.deposit_rates or curve.swap_rates)
    if bool(curve.zero_rates) + is_quoted + bool(curve.fx_forwards) != 1:
        raise refuse("needs one kind of quote: zero_rates, or deposit_rates and swap_rates, or fx_forwards")
    if name not in conventions.indices and (is_quoted or not curve.currency):
        remedy = "define it under market.indices, give a discount curve its currency, or "
        raise refuse(f"is of no known index; {remedy}{suggest(name, conventions.indices)}")
    currency = curve_currency(conventions, name)
    if curve.currency not in (None, currency):
        raise refuse(
            f"is given the currency {curve.currency}, but its index is in {currency}; remove the key", "currency"
        )
    if forwards := curve.fx_forwards:
        pair, spec = split_pair(forwards.pair), conventions.spec
        others = set(pair) - {currency}
        if (
            len(others) != 1
            or spec.discount.get(others.pop()) not in spec.curves
            or not set(pair) <= set(spot_rates(base, spec.fx))
        ):
            raise refuse(
                f"needs a pair of {currency} and a currency that has a spot rate and a discount curve", "fx_forwards"
            )
        if not forwards.points:
            raise refuse("has no forward points; add some", "fx_forwards")


def check_model(conventions: Conventions, base: str, spec: ModelSpec, faults: Faults) -> None:
    market = conventions.spec
    spots: Collection[str] = spec.rates
    with Faults().under():  # building the market reports what is wrong with the spot rates
        spots = spot_rates(base, market.fx)
    for currency, rate in spec.rates.items():
        keys = ("model", "rates", currency)
        if currency not in market.discount:
            faults.add(f"{currency} has a model but no discount curve; add it under market.discount", *keys)
        if currency not in spots:
            faults.add(f"{currency} has a model but no spot rate; add {currency}{base} under market.fx", *keys)
        if rate.volatility == "calibrate" and currency not in market.swaption_vols:
            faults.add(f"{currency} is to be calibrated, but market.swaption_vols has no quote for it; add some", *keys)
        if rate.basket and rate.volatility != "calibrate":
            faults.add(f"{currency} has a basket but a given volatility; write calibrate, or remove the basket", *keys)
        with faults.under(*keys, "basket"):
            for expiry, tenor in rate.basket:
                if not conventions.by_day({expiry: tenor})[0][2]:
                    raise refuse("a swaption of the basket has a tenor of 0; give one such as 5Y")
    for pair, fx in spec.fx.items():
        with faults.under():
            if fx.volatility == "calibrate":
                fx_quotes(market, pair)
    if not 1 <= spec.lmm.tenor.months <= 24:
        faults.add(f"model.lmm.tenor is {spec.lmm.tenor}; give from 1M to 2Y", "model", "lmm", "tenor")


def check_valuation(spec: ValuationSpec, model: ModelSpec, faults: Faults) -> None:
    if spec.exercise == "roll" and model.type != "hull-white":
        faults.add("valuation.exercise: roll needs model.type hull-white; write auto", "valuation", "exercise")


def check_simulation(today: int, spec: SimulationSpec, faults: Faults) -> None:
    if spec.credit_paths is not None and (spec.credit_paths % spec.paths or not 1 <= spec.repeats <= MOST_REPEATS):
        message = f"credit_paths, {spec.credit_paths}, must be a multiple of paths, {spec.paths}"
        remedy = f"try {10 * spec.paths}, or leave it out"
        faults.add(f"{message}, up to {MOST_REPEATS:,} times; {remedy}", "simulation", "credit_paths")
    if spec.grid != "auto":
        if spec.horizon is not None:
            faults.add("horizon extends only `grid: auto`; move the grid's own end instead", "simulation", "horizon")
        with faults.under():
            if (dates := len(given_grid(today, spec.grid)) - 1) > MOST_DATES:
                raise refuse(
                    f"the grid has {dates:,} dates, over the limit of {MOST_DATES:,}; lengthen its step",
                    "simulation",
                    "grid",
                )


def checked_credit(spec: CreditSpec, scale: tuple[str, ...], faults: Faults) -> CreditSpec:
    """With ratings spelt as on the scale, which is empty if the run has no matrix."""
    mentioned = [(spec.own, "own"), *((name, "joint_defaults") for pair in spec.joint_defaults for name in pair)]
    for name, key in mentioned:
        if name is not None and name not in spec.names:
            faults.add(
                f"credit.{key} names '{name}', which is not in credit.names; {suggest(name, spec.names)}", "credit", key
            )
    if spec.ratings == "bands" and not scale:
        faults.add("credit.ratings: bands needs a matrix section; add one", "credit", "ratings")
    names = dict(spec.names)
    for name, terms in spec.names.items():
        with faults.under("credit", "names", name, subject=f"{name}: "):
            if terms.hazard_rates and terms.cds_spreads:
                raise refuse("both hazard_rates and cds_spreads are given; keep one")
            if not (terms.hazard_rates or terms.cds_spreads or (terms.rating and scale)):
                raise refuse("no default curve; give hazard_rates, cds_spreads, or a rating and a matrix section")
            if 0 < terms.recovery < 0.01:
                raise refuse(
                    f"a recovery of {terms.recovery:.2%} looks like a slip of unit; write it like 40%, or 0", "recovery"
                )
        if terms.rating and scale:
            with faults.under("credit", "names", name, "rating", subject=f"{name}: "):
                names[name] = replace(terms, rating=on_scale(terms.rating, scale))
    return replace(spec, names=names)


def checked_netting_set(
    name: str, spec: NettingSetSpec, credit: CreditSpec, scale: tuple[str, ...], faults: Faults
) -> NettingSetSpec:
    keys = ("netting_sets", name)
    if spec.counterparty not in credit.names or spec.counterparty == credit.own:
        problem = (
            "is our own name; name the other party"
            if spec.counterparty == credit.own
            else f"is not in credit.names; {suggest(spec.counterparty, credit.names)}"
        )
        faults.add(f"{name}: counterparty '{spec.counterparty}' {problem}", *keys, "counterparty")
        return spec
    csa, triggers = spec.csa or CsaSpec(), spec.termination or TerminationSpec()
    for prefix, party in (("", spec.counterparty), ("own_", credit.own)):
        threshold, below = getattr(csa, f"{prefix}threshold"), getattr(triggers, f"{prefix}below")
        if threshold == {} or (threshold is None and getattr(csa, f"{prefix}independent_amount")):
            faults.add(
                f"{name}: a side with no threshold posts nothing; give {prefix}threshold an amount, such as 0",
                *keys,
                "csa",
            )
        if not (isinstance(threshold, dict) and threshold) and not below:
            continue
        if not scale or party not in credit.names or not credit.names[party].rating:
            remedy = "add a matrix section" if not scale else f"give {party} a rating" if party else "set credit.own"
            faults.add(
                f"{name}: its {prefix}{'below' if below else 'threshold'} names a rating; {remedy}",
                *keys,
                "termination" if below else "csa",
            )
            continue
        if isinstance(threshold, dict):
            mapped = keyed_on_scale(threshold, scale, faults, *keys, "csa", f"{prefix}threshold")
            csa = replace(csa, own_threshold=mapped) if prefix else replace(csa, threshold=mapped)
        with faults.under(*keys, "termination", f"{prefix}below", subject=f"{name}: "):
            below = below and on_scale(below, scale)
            triggers = replace(triggers, own_below=below) if prefix else replace(triggers, below=below)
            if below and credit.names[party].rating in scale[scale.index(below) + 1 :]:
                log.warning(
                    f"{name}: {party} is already rated under {below}, so the trigger can fire on the first grid date"
                )
    _check_terms(name, spec, faults)
    return replace(spec, csa=spec.csa and csa, termination=spec.termination and triggers)


def _check_terms(name: str, spec: NettingSetSpec, faults: Faults) -> None:
    keys, csa, triggers = ("netting_sets", name), spec.csa, spec.termination
    if csa and spec.lag > LONGEST_LAG:
        faults.add(
            f"{name}: margin_period {csa.margin_period} is over a year; write it like 14D",
            *keys,
            "csa",
            "margin_period",
        )
    if triggers and not (triggers.below or triggers.own_below):
        faults.add(f"{name}: termination names no rating; give below or own_below", *keys, "termination")
    if triggers and triggers.as_zero_threshold and triggers.barrier:
        faults.add(
            f"{name}: a zero threshold has no barrier; remove barrier or as_zero_threshold", *keys, "termination"
        )
    if csa and csa.threshold is None and csa.own_threshold is None and not (triggers and triggers.as_zero_threshold):
        log.warning(f"{name}: its csa has no threshold on either side, so nobody posts collateral; 0 means full cover")
