"""Today's market in ORE's files."""

import math
from collections.abc import Iterator

from benchmarks.ore.terms import INDICES, Run
from benchmarks.ore.xml_files import Xml

UNUSED_VOLATILITY = 0.01  # ORE's model builder demands volatility surfaces even when it calibrates nothing


def _discount_quotes(run: Run, name: str) -> dict[str, float]:
    return {
        f"DISCOUNT/RATE/{name[:3]}/{name}/{day}": math.exp(-rate * run.years(day))
        for day, rate in run.zero_rates[name].items()
    }


def _hazard_quotes(run: Run, name: str) -> dict[str, float]:
    return {
        f"HAZARD_RATE/RATE/{name}/SR/{run.base_currency}/{(day - run.as_of).days}D": rate
        for day, rate in run.names[name].hazard_rates.items()
    }


def _recovery_quote(run: Run, name: str) -> str:
    return f"RECOVERY_RATE/RATE/{name}/SR/{run.base_currency}"


def market_lines(run: Run) -> Iterator[str]:
    quotes = {f"FX/RATE/{ccy}/{run.base_currency}": spot for ccy, spot in run.fx_spots.items()}
    quotes |= {f"SWAPTION/RATE_NVOL/{ccy}/1Y/1Y/ATM": UNUSED_VOLATILITY for ccy in run.currencies}
    quotes |= {f"FX_OPTION/RATE_LNVOL/{ccy}/{run.base_currency}/1Y/ATM": UNUSED_VOLATILITY for ccy in run.fx_spots}
    for name in run.zero_rates:
        quotes |= _discount_quotes(run, name)
    for name, credit in run.names.items():
        quotes |= _hazard_quotes(run, name) | {_recovery_quote(run, name): credit.recovery}
    return (f"{run.as_of} {key} {value!r}\n" for key, value in quotes.items())


def fixing_lines(run: Run) -> Iterator[str]:
    for name, series in run.fixings.items():
        yield from (f"{day} {INDICES[name].ore_name} {rate!r}\n" for day, rate in series.items())


def discount_index(run: Run, currency: str) -> str:
    return INDICES[run.discount[currency]].ore_name


def swap_index(currency: str) -> str:
    return f"{currency}-CMS-1Y"


def conventions(run: Run) -> Xml:
    """Nothing is bootstrapped. What matters: hazard pillars are unadjusted and FX spots settle on as_of."""
    hazard = {
        "Id": "HAZARD",
        "SettlementDays": 0,
        "Calendar": "NullCalendar",
        "Frequency": "Quarterly",
        "PaymentConvention": "Unadjusted",
        "Rule": "Forward",
        "DayCounter": "A365F",
        "SettlesAccrual": True,
        "PaysAtDefaultTime": True,
    }
    pairs = [
        {
            "Id": f"{source}-{target}-FX",
            "SpotDays": 0,
            "SourceCurrency": source,
            "TargetCurrency": target,
            "PointsFactor": 1,
            "AdvanceCalendar": "NullCalendar",
        }
        for position, target in enumerate(run.currencies)
        for source in run.currencies[position + 1 :]
    ]
    swaps = [
        {
            "Id": f"{ccy}-SWAP",
            "FixedCalendar": "NullCalendar",
            "FixedFrequency": "Annual",
            "FixedConvention": "Unadjusted",
            "FixedDayCounter": "A365F",
            "Index": discount_index(run, ccy),
        }
        for ccy in run.currencies
    ]
    swap_indices = [{"Id": swap_index(ccy), "Conventions": f"{ccy}-SWAP"} for ccy in run.currencies]
    return {"CDS": hazard, "FX": pairs, "Swap": swaps, "SwapIndex": swap_indices}


def curve_configuration(run: Run) -> Xml:
    yield_curves = [
        {
            "CurveId": name,
            "CurveDescription": name,
            "Currency": name[:3],
            "DiscountCurve": "",
            "Segments": {"Direct": {"Type": "Discount", "Quotes": {"Quote": list(_discount_quotes(run, name))}}},
            "InterpolationVariable": "Discount",
            "InterpolationMethod": "LogLinear",
            "YieldCurveDayCounter": "A365F",
            "Extrapolation": True,
        }
        for name in run.zero_rates
    ]
    default_curves = [
        {
            "CurveId": name,
            "CurveDescription": name,
            "Currency": run.base_currency,
            "Type": "HazardRate",
            "DayCounter": "A365F",
            "RecoveryRate": _recovery_quote(run, name),
            "Quotes": {"Quote": list(_hazard_quotes(run, name))},
            "Conventions": "HAZARD",
        }
        for name in run.names
    ]
    surfaces = [
        {
            "CurveId": ccy,
            "CurveDescription": ccy,
            "Dimension": "ATM",
            "VolatilityType": "Normal",
            "OptionTenors": "1Y",
            "SwapTenors": "1Y",
            "Calendar": "NullCalendar",
            "DayCounter": "A365F",
            "BusinessDayConvention": "Unadjusted",
            "ShortSwapIndexBase": swap_index(ccy),
            "SwapIndexBase": swap_index(ccy),
        }
        for ccy in run.currencies
    ]
    fx_surfaces = [
        {
            "CurveId": ccy + run.base_currency,
            "CurveDescription": ccy,
            "Dimension": "ATM",
            "Expiries": "1Y",
            "FXSpotID": f"FX/{ccy}/{run.base_currency}",
        }
        for ccy in run.currencies[1:]
    ]
    return {
        "FXVolatilities": {"FXVolatility": fx_surfaces},
        "YieldCurves": {"YieldCurve": yield_curves},
        "DefaultCurves": {"DefaultCurve": default_curves},
        "SwaptionVolatilities": {"SwaptionVolatility": surfaces},
    }


def todays_market(run: Run) -> Xml:
    base = run.base_currency
    discount = [{"@currency": ccy, "#": f"Yield/{ccy}/{run.discount[ccy]}"} for ccy in run.currencies]
    forward = [{"@name": INDICES[name].ore_name, "#": f"Yield/{name[:3]}/{name}"} for name in run.zero_rates]
    spots = [{"@pair": ccy + base, "#": f"FX/{ccy}/{base}"} for ccy in run.currencies[1:]]
    credit = [{"@name": name, "#": f"Default/{base}/{name}"} for name in run.names]
    swap_indices = [{"@name": swap_index(ccy), "Discounting": discount_index(run, ccy)} for ccy in run.currencies]
    surfaces = [{"@key": ccy, "#": f"SwaptionVolatility/{ccy}/{ccy}"} for ccy in run.currencies]
    fx_surfaces = [{"@pair": ccy + base, "#": f"FXVolatility/{ccy}/{base}/{ccy}{base}"} for ccy in run.currencies[1:]]
    return {
        "Configuration": {"@id": "default"},
        "FxVolatilities": {"@id": "default", "FxVolatility": fx_surfaces},
        "SwapIndexCurves": {"@id": "default", "SwapIndex": swap_indices},
        "SwaptionVolatilities": {"@id": "default", "SwaptionVolatility": surfaces},
        "DiscountingCurves": {"@id": "default", "DiscountingCurve": discount},
        "IndexForwardingCurves": {"@id": "default", "Index": forward},
        "FxSpots": {"@id": "default", "FxSpot": spots},
        "DefaultCurves": {"@id": "default", "DefaultCurve": credit},
    }
