"""The two ORE jobs: today's prices, and exposure with CVA and DVA."""

from collections.abc import Mapping
from pathlib import Path

from benchmarks.ore.engines import direct_engines, regression_engines
from benchmarks.ore.market import conventions, curve_configuration, fixing_lines, market_lines, todays_market
from benchmarks.ore.portfolio import trade_xml
from benchmarks.ore.simulation import netting_sets, simulation_xml
from benchmarks.ore.terms import Run
from benchmarks.ore.xml_files import Xml, parameters_xml, write_xml

PRICED_BY_SIMULATION = ("cap", "floor", "fx_option")  # ORE's only other engines for these need a Black surface


def _job(run: Run, folder: Path, name: str, analytics: Mapping[str, Xml]) -> Path:
    setup = {
        "asofDate": run.as_of,
        "baseCurrency": run.base_currency,
        "inputPath": folder,
        "outputPath": folder / name,
        "logFile": "log.txt",
        "logMask": 7,
        "marketDataFile": "market.txt",
        "fixingDataFile": "fixings.txt",
        "implyTodaysFixings": False,
        "curveConfigFile": "curves.xml",
        "conventionsFile": "conventions.xml",
        "marketConfigFile": "todays_market.xml",
        "pricingEnginesFile": "direct_engines.xml",
        "portfolioFile": f"{name}_portfolio.xml",
        "observationModel": "None",
        "useAtParCouponsTrades": False,
        "buildFailedTrades": False,
        "nThreads": 1,
    }
    markets = dict.fromkeys(("lgmcalibration", "fxcalibration", "pricing", "simulation"), "default")
    active = [{"@type": kind, **parameters_xml({"active": True, **values})} for kind, values in analytics.items()]
    content = {"Setup": parameters_xml(setup), "Markets": parameters_xml(markets), "Analytics": {"Analytic": active}}
    write_xml(folder / f"{name}.xml", "ORE", content)
    return folder / f"{name}.xml"


def _exposure_analytics(run: Run) -> dict[str, Xml]:
    simulation = {
        "baseCurrency": run.base_currency,
        "simulationConfigFile": "simulation.xml",
        "pricingEnginesFile": "direct_engines.xml",
        "amcPricingEnginesFile": "regression_engines.xml",
        "amcCgPricingEnginesFile": "regression_engines.xml",
        "amc": True,
        "amcCg": "CubeGeneration",
        "amcTradeTypes": "Swap,FxForward,Swaption,CapFloor,FxOption",
    }
    xva = {
        "baseCurrency": run.base_currency,
        "csaFile": "netting_sets.xml",
        "calculationType": "Symmetric",
        "exposureProfiles": True,
        "exposureProfilesByTrade": any(trade["type"] in PRICED_BY_SIMULATION for trade in run.trades),
        "writeIndividualExposureReports": False,
        "cva": True,
    }
    if run.own_name:
        xva |= {"dva": True, "dvaName": run.own_name}
    return {"simulation": simulation, "xva": xva}


def write_inputs(run: Run, folder: Path) -> tuple[Path | None, Path]:
    """Return the job that prices today (None if only the simulation can price the trades) and the exposure job."""
    (folder / "market.txt").write_text("".join(market_lines(run)))
    (folder / "fixings.txt").write_text("".join(fixing_lines(run)))
    trades = [trade_xml(run, trade) for trade in run.trades]
    direct = [xml for xml, trade in zip(trades, run.trades, strict=True) if trade["type"] not in PRICED_BY_SIMULATION]
    for name, tag, content in (
        ("conventions", "Conventions", conventions(run)),
        ("curves", "CurveConfiguration", curve_configuration(run)),
        ("todays_market", "TodaysMarket", todays_market(run)),
        ("simulation", "Simulation", simulation_xml(run)),
        ("netting_sets", "NettingSetDefinitions", netting_sets(run)),
        ("direct_engines", "PricingEngines", direct_engines(run)),
        ("regression_engines", "PricingEngines", regression_engines(run)),
        ("pricing_portfolio", "Portfolio", {"Trade": direct}),
        ("exposure_portfolio", "Portfolio", {"Trade": trades}),
    ):
        write_xml(folder / f"{name}.xml", tag, content)
    pricing = _job(run, folder, "pricing", {"npv": {"baseCurrency": run.base_currency}}) if direct else None
    return pricing, _job(run, folder, "exposure", _exposure_analytics(run))
