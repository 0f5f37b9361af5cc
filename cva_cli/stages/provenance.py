"""Which inputs each stage uses, and so which changes make its file out of date."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from cva_cli.inputs.run import Run
from cva_cli.store.fingerprint import digest, plain

Inputs = dict[str, Any]


def fingerprints(inputs: Inputs) -> dict[str, str]:
    return {key: digest(value) for key, value in inputs.items()}


class Provenance:
    """Each method returns plain data, keyed by where the run file has it."""

    def __init__(self, run: Run) -> None:
        self._run, self._spec = run, run.spec

    def matrix(self) -> Inputs:
        return {"matrix": plain(self._spec.matrix)}

    def market(self) -> Inputs:
        spec, market, model = self._spec, self._spec.market, self._spec.model
        calibrated = {
            code: market.swaption_vols[code] for code, rate in model.rates.items() if rate.volatility == "calibrate"
        }
        settled = replace(model, correlations=(), lmm=model.lmm if model.type == "lmm" else type(model.lmm)())
        inputs = {
            "as_of": spec.as_of,
            "base_currency": spec.base_currency,
            **{f"market.{key}": getattr(market, key) for key in ("curves", "discount", "fx", "indices", "calendars")},
            "market.swaption_vols": calibrated,
            "market.fx_vols": market.fx_vols if any(fx.volatility == "calibrate" for fx in model.fx.values()) else {},
            "model": settled,
            "model.correlations": (self._run.factors.correlation + 0.0).tolist(),
            **{f"simulation.{key}": getattr(spec.simulation, key) for key in ("paths", "seed", "grid", "horizon")},
        }
        return dict(plain(inputs))

    def credit(self) -> Inputs:
        credit = self._spec.credit
        inputs = {
            f"credit.{key}": getattr(credit, key)
            for key in ("names", "ratings", "degrees_of_freedom", "barrier", "joint_defaults")
        }
        inputs |= {
            "simulation.credit_paths": self._spec.simulation.repeats,
            "the CDS trades' names": self._run.book.references(),
        }
        return dict(plain(inputs))

    def netting_set(self, name: str, credit: str | None) -> Inputs:
        """What one set's values depend on besides the market. `credit` is credit.h5's fingerprint."""
        return {
            "trades": [self.trades[trade.id] for trade in self._run.book.in_set(name)],
            "margin_period": self._spec.netting_sets[name].lag,
            "credit": credit if self._run.book.references(name) else None,
        }

    def valuation(self) -> Inputs:
        return {"market.fixings": self._fixings, "valuation": plain(self._spec.valuation)}

    def aggregation(self) -> Inputs:
        credit = {f"credit.{key}": getattr(self._spec.credit, key) for key in ("own", "first_to_default", "estimator")}
        return dict(plain({"netting_sets": self._spec.netting_sets, "exposure": self._spec.exposure, **credit}))

    def whole(self) -> Inputs:
        return {**plain(self._spec), "trades": self.trades}

    @cached_property
    def trades(self) -> Inputs:
        return {trade.id: plain(trade) for trade in self._run.book.trades}

    @cached_property
    def _fixings(self) -> Any:
        return plain(self._spec.market.fixings)
