"""Which inputs each stage uses, and so which changes make its file out of date."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

from cva_cli.inputs.run import Run
from cva_cli.store.fingerprint import digest, plain

Inputs = dict[str, Any]
OWN_SECTIONS = ("greeks", "wrong_way", "backward")  # each is used by one command, and has no part in cva.h5
_AGGREGATION_KEYS = ("own", "first_to_default", "estimator")
_REFERENCES = "the CDS trades' names"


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
            **{f"market.{key}": value for key, value in vars(market).items() if key != "fixings"},
            "market.swaption_vols": calibrated,
            "market.fx_vols": market.fx_vols if any(fx.volatility == "calibrate" for fx in model.fx.values()) else {},
            "model": settled,
            "model.correlations": self._correlations(),
            **{f"simulation.{key}": value for key, value in vars(spec.simulation).items() if key != "credit_paths"},
        }
        return dict(plain(inputs))

    def _correlations(self) -> dict[str, float]:
        """Each pair of factors once, named as under model.fx, however the run file lists them."""
        factors = self._run.factors
        found = {name: factors.find(name) for name in (*factors.currencies, *sorted(factors.pairs.values()))}
        return {
            f"{first}, {second}": float(sign * other_sign * factors.correlation[row, column]) + 0.0
            for (first, (row, sign)), (second, (column, other_sign)) in combinations(found.items(), 2)
        }

    def credit(self) -> Inputs:
        credit = self._spec.credit
        inputs = {f"credit.{key}": value for key, value in vars(credit).items() if key not in _AGGREGATION_KEYS}
        inputs |= {
            "simulation.credit_paths": self._spec.simulation.repeats * self._spec.simulation.paths,
            _REFERENCES: self._run.book.references(),
        }
        return dict(plain(inputs))

    def netting_set(self, name: str, credit: str | None) -> Inputs:
        """What one set's values depend on besides the market. `credit` is credit.h5's fingerprint."""
        return {
            "trades": self._trades_by_set[name],
            "margin_period": self._spec.netting_sets[name].lag,
            "credit": credit if self._run.book.references(name) else None,
        }

    def valuation(self) -> Inputs:
        return {"market.fixings": self._fixings, "valuation": plain(self._spec.valuation)}

    def aggregation(self) -> Inputs:
        credit = {f"credit.{key}": getattr(self._spec.credit, key) for key in _AGGREGATION_KEYS}
        exposure = {f"exposure.{key}": value for key, value in vars(self._spec.exposure).items()}
        return dict(plain({"netting_sets": self._spec.netting_sets, **exposure, **credit}))

    def whole(self) -> Inputs:
        """All that some stage uses, so it changes exactly when a result does."""
        stages = self.market() | self.matrix() | self.credit() | self.valuation() | self.aggregation()
        del stages[_REFERENCES]
        return stages | {key: plain(getattr(self._spec, key)) for key in OWN_SECTIONS} | {"trades": self.trades}

    @cached_property
    def trades(self) -> Inputs:
        return {trade.id: plain(trade) for trade in self._run.book.trades}

    @cached_property
    def _trades_by_set(self) -> dict[str, str]:
        """Fingerprints, since each stage of a run asks for them again."""
        in_set = self._run.book.in_set
        return {name: digest([self.trades[trade.id] for trade in in_set(name)]) for name in self._spec.netting_sets}

    @cached_property
    def _fixings(self) -> Any:
        return plain(self._spec.market.fixings)
