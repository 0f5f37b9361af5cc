"""The model, the grid and the netting sets in ORE's files."""

import math

from benchmarks.ore.market import (
    discount_index,
    swap_index,
)
from benchmarks.ore.run_file import add_tenor
from benchmarks.ore.terms import INDICES, Run
from benchmarks.ore.xml_files import Xml

NEVER_REACHED = 1e15  # the threshold of a side that posts nothing
USUAL_TENOR_MONTHS = (1, 3, 6, 12, 24, 36, 60, 84, 120, 180, 240, 360)


def _horizon_years(run: Run) -> int:
    return math.ceil(max(run.years(trade["end"]) for trade in run.trades))


def _curve_tenors(run: Run) -> str:
    """In days: ORE fixes each tenor's length on as_of, so a tenor in months would be a day out on most later dates."""
    horizon = 12 * (_horizon_years(run) + 1)
    months = (*(month for month in USUAL_TENOR_MONTHS if month < horizon), horizon)
    return ",".join(f"{round(month * 365.25 / 12)}D" for month in months)


def _cross_asset_model(run: Run) -> Xml:
    def constant(value: float) -> Xml:
        return {"Calibrate": False, "ParamType": "Constant", "TimeGrid": "", "InitialValue": value}

    def factor(name: str) -> str:
        return f"IR:{name}" if len(name) == 3 else f"FX:{name}"

    base = run.base_currency
    shift = _horizon_years(run) / 2  # moves to a forward measure: the same expectations with less variance
    rates = [
        {
            "@ccy": ccy,
            "CalibrationType": "None",
            "Volatility": {"VolatilityType": "HullWhite", **constant(model.volatility)},
            "Reversion": {"ReversionType": "HullWhite", **constant(model.mean_reversion)},
            "ParameterTransformation": {"ShiftHorizon": shift if ccy == base else 0, "Scaling": 1},
        }
        for ccy, model in run.rate_models.items()
    ]
    fx = [
        {
            "@foreignCcy": ccy,
            "DomesticCcy": base,
            "CalibrationType": "None",
            "Sigma": constant(run.fx_volatilities[ccy]),
        }
        for ccy in run.currencies[1:]
    ]
    correlations = [{"@factor1": factor(a), "@factor2": factor(b), "#": value} for a, b, value in run.correlations]
    return {
        "Discretization": "Euler",
        "DomesticCcy": base,
        "Currencies": {"Currency": run.currencies},
        "BootstrapTolerance": 1e-4,
        "InterestRateModels": {"LGM": rates},
        "ForeignExchangeModels": {"CrossCcyLGM": fx},
        "InstantaneousCorrelations": {"Correlation": correlations},
    }


def simulation_xml(run: Run) -> Xml:
    parameters = {
        "Grid": ",".join(f"{(day - run.as_of).days}D" for day in run.grid),
        "Calendar": "NullCalendar",
        "DayCounter": "A365F",
        "Sequence": "SobolBrownianBridge",
        "Seed": run.seed,
        "Samples": run.paths,
    }
    curves = {"Tenors": _curve_tenors(run), "Interpolation": "LogLinear", "Extrapolation": "FlatFwd"}
    market = {
        "BaseCurrency": run.base_currency,
        "Currencies": {"Currency": run.currencies},
        "YieldCurves": {"Configuration": curves},
        "Indices": {"Index": [INDICES[name].ore_name for name in run.zero_rates]},
        "AggregationScenarioDataCurrencies": {"Currency": run.currencies},
        "AggregationScenarioDataIndices": {"Index": discount_index(run, run.base_currency)},
    }
    # The engine builds its model from the simulated market, so the unused surfaces go there too.
    swap_indices = [{"Name": swap_index(c), "DiscountingIndex": discount_index(run, c)} for c in run.currencies]
    market["SwapIndices"] = {"SwapIndex": swap_indices}
    market["SwaptionVolatilities"] = {
        "Simulate": False,
        "ReactionToTimeDecay": "ForwardVariance",
        "Currencies": {"Currency": run.currencies},
        "Expiries": "1Y",
        "Terms": "1Y",
    }
    market["FxVolatilities"] = {
        "Simulate": False,
        "ReactionToTimeDecay": "ForwardVariance",
        "CurrencyPairs": {"CurrencyPair": [ccy + run.base_currency for ccy in run.currencies[1:]]},
        "Expiries": "1Y",
    }
    return {"Parameters": parameters, "CrossAssetModel": _cross_asset_model(run), "Market": market}


def netting_sets(run: Run) -> Xml:
    # Margining on the grid's dates equals daily margining when there is no lag, and is far quicker.
    steps_match = all(add_tenor(a, run.grid_step) == b for a, b in zip([run.as_of, *run.grid], run.grid, strict=False))
    frequency = run.grid_step if steps_match else "1D"
    definitions = []
    for name, terms in run.netting_sets.items():
        collateralised = (terms.threshold, terms.own_threshold) != (None, None)
        csa = {
            "Bilateral": "Bilateral",
            "CSACurrency": run.base_currency,
            "Index": discount_index(run, run.base_currency),
            "ThresholdPay": NEVER_REACHED if terms.own_threshold is None else terms.own_threshold,
            "ThresholdReceive": NEVER_REACHED if terms.threshold is None else terms.threshold,
            "MinimumTransferAmountPay": 0,
            "MinimumTransferAmountReceive": 0,
            "IndependentAmount": {"IndependentAmountHeld": 0, "IndependentAmountType": "FIXED"},
            "MarginingFrequency": {"CallFrequency": frequency, "PostFrequency": frequency},
            "MarginPeriodOfRisk": "0D",
            "CollateralCompoundingSpreadReceive": 0,
            "CollateralCompoundingSpreadPay": 0,
            "EligibleCollaterals": {"Currencies": {"Currency": run.base_currency}},
        }
        definitions.append({"NettingSetId": name, "ActiveCSAFlag": collateralised, "CSADetails": csa})
    return {"NettingSet": definitions}
