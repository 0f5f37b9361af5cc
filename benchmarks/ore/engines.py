"""ORE's pricing engines."""

from benchmarks.ore.terms import Run
from benchmarks.ore.xml_files import Xml, parameters_xml


def _product(name: str, model: str, engine: str, model_values: Xml | None = None, values: Xml | None = None) -> Xml:
    return {
        "@type": name,
        "Model": model,
        "ModelParameters": parameters_xml(model_values or {}),
        "Engine": engine,
        "EngineParameters": parameters_xml(values or {}),
    }


def direct_engines(run: Run) -> Xml:
    """Discounting for linear trades, and for today's swaption prices a grid in the run's own Hull-White model."""
    model: Xml = {
        "Calibration": "None",
        "CalibrationStrategy": "None",
        "ReversionType": "HullWhite",
        "VolatilityType": "HullWhite",
        "Tolerance": 1e-4,
    }
    for ccy, parameters in run.rate_models.items():
        model |= {f"Reversion_{ccy}": parameters.mean_reversion, f"Volatility_{ccy}": parameters.volatility}
    grid = {"sx": 6, "nx": 60, "sy": 6, "ny": 60}
    products = [
        # ORE's "Optimized" swap engine takes no overnight coupons, and wants the fixings of coupons already paid.
        _product("Swap", "DiscountedCashflows", "DiscountingSwapEngine"),
        _product("CrossCurrencySwap", "DiscountedCashflows", "DiscountingCrossCurrencySwapEngine"),
        _product("FxForward", "Optimized", "Optimized"),
        _product("EuropeanSwaption", "LGM", "Grid", model, grid),
        _product("BermudanSwaption", "LGM", "Grid", model, grid),
    ]
    return {"Product": products}


def regression_engines(run: Run) -> Xml:
    def values(order: int) -> Xml:
        return {
            "Training.Sequence": "SobolBrownianBridge",
            "Training.Seed": 42,
            "Training.Samples": run.paths,
            "Training.BasisFunction": "Monomial",
            "Training.BasisFunctionOrder": order,
            "Pricing.Sequence": "SobolBrownianBridge",
            "Pricing.Seed": 17,
            "Pricing.Samples": 0,
            "BrownianBridgeOrdering": "Steps",
            "SobolDirectionIntegers": "JoeKuoD7",
            "MinObsDate": True,
            "RegressorModel": "Simple",
        }

    engine, one_factor, many_factors = "AMCCG", values(4), values(2)
    products = [
        _product("Swap", "CrossAssetModel", engine, values=one_factor),
        _product("EuropeanSwaption", "LGM", engine, values=one_factor),
        _product("BermudanSwaption", "LGM", engine, values=one_factor),
        _product("CrossCurrencySwap", "CrossAssetModel", engine, values=many_factors),
        _product("FxForward", "CrossAssetModel", engine, values=many_factors),
        _product("FxOption", "CrossAssetModel", engine, values=many_factors),
        # Needed to build a cap's coupons; the regression engines never call it.
        _product("CapFlooredIborLeg", "BlackOrBachelier", "BlackIborCouponPricer", values={"ZeroVolatility": True}),
    ]
    return {"Product": products}
