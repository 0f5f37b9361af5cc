"""A netting set's backward values, and its Bermudans' exercise, on the paths of any model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.aggregation.exposure import still_running
from cva_cli.aggregation.terms import Break
from cva_cli.arrays import Array
from cva_cli.backward.case import Case
from cva_cli.backward.exercise import ALONE, NETTED, Bermudan, Outcome, Study
from cva_cli.backward.induction import Induction, Result
from cva_cli.backward.path_space import DrawnCredit, PathSpace
from cva_cli.backward.spreads import Credit, debtors_of
from cva_cli.backward.statuses import WAITING, Statuses
from cva_cli.models.interface import Draws, Paths
from cva_cli.products.flows import Contract, merge
from cva_cli.valuation.exercise import SwapOptionPricer
from cva_cli.valuation.linear import flow_by_flow, priced
from cva_cli.valuation.valuer import Pricing, Valuer, closed_form_npv


@dataclass(frozen=True)
class PathsPlan:
    """Its work is some blocks of paths, which share their regressions."""

    case: Case
    bermudans: Sequence[Bermudan]
    pricing: Pricing
    parties: Sequence[Credit]

    def prepare(self) -> Callable[[Sequence[Draws]], Outcome]:
        netted = _SetValuer(self.case, self.pricing)
        valuers = [_BermudanValuer(bermudan, self.pricing, self.case.steps.days) for bermudan in self.bermudans]

        def outcome(work: Sequence[Draws]) -> Outcome:
            sample = _Sample(self, netted, work)
            adjustment = sample.today(Induction(sample.space, self.case, sample.debtors).run())
            studies = [study for valuer in valuers for study in sample.studies(valuer, adjustment)]
            return Outcome(netted.npv, adjustment, studies)

        return outcome


def _joined(parts: Iterable[Sequence[Array]]) -> list[Array]:
    """From each block's arrays, each array over all the blocks."""
    compact = [[array.astype(np.float32) for array in arrays] for arrays in parts]
    return [np.concatenate(arrays, axis=-1) for arrays in zip(*compact, strict=True)]


class _SetValuer:
    def __init__(self, case: Case, pricing: Pricing) -> None:
        self._market, self._days, self._last_day = pricing.market, case.steps.days, case.last_day
        breaking = [holding for holding in case.holdings if holding.breaks.days]
        contracts = [merge(h.contract for h in case.holdings if not h.breaks.days), *(h.contract for h in breaking)]
        self._valuer = Valuer(contracts, pricing, self._days)
        self._breaks = [
            Break(tuple(np.flatnonzero(np.isin(self._days, h.breaks.days)).tolist()), h.breaks.barrier)
            for h in breaking
        ]
        self._currencies = sorted(merge(contracts).currencies)
        self.npv = sum(self._valuer.swaption_npvs.values()) + closed_form_npv(merge(contracts), pricing)

    def arrays(self, paths: Paths) -> list[Array]:
        """Each (days, paths): the deflator, the netted value, and the level of each currency's curve and FX rate."""
        days, base, deflator = self._days, self._market.base, paths.deflator(self._market, self._days)
        total, *singles = self._valuer.deflated(paths) / deflator
        for values, ending in zip(singles, self._breaks, strict=True):
            # Here a day's value stands for the time after it, so a break acts on its own day.
            running = still_running(ending, np.vstack((values, values[-1:]))[:, None])
            total += values if running is None else values * running[1:, 0]
        maturities = days + np.maximum((self._last_day - days) // 2, 1)
        curves = [np.log(paths.bonds(currency, days, maturities)) for currency in self._currencies]
        rates = [paths.carrier(code, days) / paths.carrier(base, days) for code in self._currencies if code != base]
        return [deflator, total, *curves, *rates]


class _BermudanValuer:
    def __init__(self, bermudan: Bermudan, pricing: Pricing, days: Array) -> None:
        self.bermudan, self.statuses, self._days = bermudan, Statuses(bermudan.option), days
        option, self._market = bermudan.option, pricing.market
        self.steps = days.searchsorted(option.exercise_days[option.exercise_days <= days[-1]])
        self._linear = Valuer([Contract(bermudan.holding.contract.legs), Contract(option.legs)], pricing, days)
        self._pricer = SwapOptionPricer(option, pricing.exercise_rules([option], days)[0], self._market, days, 0.0)
        entries = option.entry_days[: len(self.steps)]
        self._earlier = [priced(self._market, [leg.from_entry(-np.inf, e) for leg in option.legs]) for e in entries]
        self._annuities = [priced(self._market, [bermudan.annuity.from_entry(entry)]) for entry in entries]
        # An exercise leads to the whole swap, but for the earlier periods that are still to be paid.
        fresh = {(step, status) for step, day in enumerate(days) for status in self.statuses.on(day)[2:]}
        self.fresh = {
            key: row for row, key in enumerate(sorted(fresh | set(zip(self.steps, range(10**6), strict=False))))
        }

    def arrays(self, paths: Paths) -> list[Array]:
        """By day: the trade's certain flows, the option's value to us, and the whole swap and waiting to its holder.
        Then the swaps in `fresh`, and the annuities on the exercise days."""
        option, days, deflator = self.bermudan.option, self._days, paths.deflator(self._market, self._days)
        certain, swap = self._linear.deflated(paths)
        held, waiting = np.zeros((2, *swap.shape))
        self._pricer.add_values(paths, held, swap if option.physical else None)
        unit, continuation = paths.carrier(option.currency, days) / deflator, self._pricer.rule.continuation(paths)
        waiting[: len(continuation)] = continuation * unit[: len(continuation)]
        fresh = [
            swap[step] / deflator[step]
            - unit[step] * flow_by_flow(self._earlier[k], option.currency, paths, days[step])
            for step, k in self.fresh
        ]
        annuities = [
            unit[step] * flow_by_flow(flows, option.currency, paths, days[step])
            for step, flows in zip(self.steps, self._annuities, strict=True)
        ]
        by_day = [certain / deflator, held / deflator, swap / deflator, waiting]
        return [*by_day, *(np.reshape(rows, (-1, paths.size)) for rows in (fresh, annuities))]


class _Sample:
    """Some blocks of paths, valued."""

    def __init__(self, plan: PathsPlan, valuer: _SetValuer, work: Sequence[Draws]) -> None:
        self._plan, self._work, self.debtors = plan, work, debtors_of(plan.case, plan.parties)
        deflator, self._total, *self._levels = self._valued(valuer.arrays)
        self._averaging = np.vstack([draws.block.averaging() for draws in work])
        self._losses = [d.losses(plan.case.steps, d.asset.likelihoods(work) if d.asset else None) for d in self.debtors]
        spreads = [losses.shares for losses in self._losses]
        self.space = PathSpace(
            plan.case.steps, deflator, [self._total, *self._levels], lambda step: self._total[step, None], spreads
        )

    def today(self, result: Result) -> Array:
        return np.asarray(result.adjustment.mean(axis=0) @ self._averaging)

    def studies(self, valuer: _BermudanValuer, adjustment: Array) -> list[Study]:
        case, bermudan, option = self._plan.case, valuer.bermudan, valuer.bermudan.option
        certain, held, swap, waiting, fresh, annuities = self._valued(valuer.arrays)
        entered = fresh[[valuer.fresh[step, number] for number, step in enumerate(valuer.steps)]]
        gains, rates = entered - waiting[valuer.steps], bermudan.swap_rates(entered, annuities)

        def by_status(step: int) -> Array:
            def value(status: int) -> Array:
                if status == WAITING:
                    return np.asarray(waiting[step])
                row = valuer.fresh.get((step, status))
                return np.asarray(option.physical * (swap[step] if row is None else fresh[row]))

            statuses = valuer.statuses.on(case.steps.days[step])
            return np.array([option.position * value(status) for status in statuses])

        def study(scope: str, terms: Case, rest: Array) -> Study:
            variables = [self._lead(swap, entered, valuer.steps), *self._levels, rest]
            space = replace(self.space, variables=variables, options=[valuer.statuses], gains=gains)
            space = replace(space, value_on=lambda step: rest[step] + by_status(step))
            debtors = debtors_of(terms, self._plan.parties)
            riskless = smooth = self.today(Induction(space, terms, debtors).run())
            if any(debtor.asset for debtor in debtors):
                space = replace(space, spreads=self._drawn(case.steps.days[valuer.steps]))
                riskless = self.today(Induction(space, terms, debtors).run())
            result = Induction(space, terms, debtors, 0).run()
            boundaries = [
                boundary
                for number, gain in enumerate(gains)
                for boundary in bermudan.boundary(number, rates[number], gain > 0, result.advantages[number] > 0)
            ]
            whole = adjustment if terms is case else smooth
            return Study(option.trade, scope, whole, self.today(result) - riskless, boundaries)

        if case.is_alone:
            return [study(ALONE, case, certain)]
        return [study(ALONE, case.alone(bermudan.holding), certain), study(NETTED, case, self._total - held)]

    @staticmethod
    def _lead(swap: Array, entered: Array, steps: Array) -> Array:
        """On an exercise day the swap that would be entered, and on others the whole swap."""
        lead = swap.copy()
        lead[steps] = entered
        return lead

    def _drawn(self, days: Array) -> list[Array | DrawnCredit]:
        steps = self._plan.case.steps
        return [
            DrawnCredit(debtor, self._work, steps, losses, days) if debtor.asset else losses.shares
            for debtor, losses in zip(self.debtors, self._losses, strict=True)
        ]

    def _valued(self, arrays: Callable[[Paths], list[Array]]) -> list[Array]:
        return _joined(arrays(self._plan.pricing.model.paths(draws)) for draws in self._work)
