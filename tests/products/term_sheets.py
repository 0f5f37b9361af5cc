"""The made-up book's trades, rebuilt from their terms with QuantLib's schedules, coupons and curves."""

import math
from itertools import pairwise

import QuantLib as ql

from tests.market.oracle import BASES, SWAPS, TARGET, curve_through, schedule, when
from tests.products.book import HOLIDAYS, MARKET

SPOTS = {"EUR": 1.0, "USD": 1 / 1.15, "GBP": 1.35 / 1.15}
SIGN = {"payer": 1, "receiver": -1, "long": 1, "short": -1}


def stepped(dates, first, steps):
    """One value a period. A step's date is at most a few days from the start of its first period."""
    return [[first, *(x for day, x in (steps or {}).items() if when(day) - 5 < start)][-1] for start in dates[:-1]]


def _house_swaps():
    calendar = ql.BespokeCalendar("house")
    for day in (ql.Saturday, ql.Sunday):
        calendar.addWeekend(day)
    for day in HOLIDAYS:
        calendar.addHoliday(when(day))
    calendar = ql.JointCalendar(calendar, TARGET)
    terms = ("house", ql.Period("1M"), 1, ql.EURCurrency(), calendar, ql.ModifiedFollowing, False, BASES["ACT/365F"])
    return lambda curve: ql.IborIndex(*terms, curve), calendar, 1, "6M", "ACT/365F", "1M"


class TermSheets:
    """Values are in euros."""

    def __init__(self, today):
        self.today, self.swaps, market = today, SWAPS | {"EUR-HOUSE-1M": _house_swaps()}, MARKET["market"]
        self.curves = {}
        for name, quotes in market["curves"].items():
            rates = {today: 0} | {today + ql.Period(tenor): rate for tenor, rate in quotes["zero_rates"].items()}
            self.curves[name] = curve_through(list(rates), [math.exp(-r * self.years(day)) for day, r in rates.items()])
        self.discounts = {currency: self.curves[name] for currency, name in market["discount"].items()}
        self.indices = {name: self.swaps[name][0](self.curves[name]) for name in self.curves if name in self.swaps}
        for name, fixings in market["fixings"].items():
            valid = {when(day): x for day, x in fixings.items() if self.indices[name].isValidFixingDate(when(day))}
            self.indices[name].addFixings(list(valid), list(valid.values()))

    def years(self, day):
        return (day - self.today) / 365

    def unit(self, currency, day):
        return SPOTS[currency] * self.discounts[currency].discount(day) if day > self.today else 0.0

    def worth(self, currency, leg):
        return sum(flow.amount() * self.unit(currency, flow.date()) for flow in leg if flow.date() > self.today)

    def extras(self, terms):
        due = terms.get("fees", {}) | ({terms["premium_date"]: terms["premium"]} if "premium" in terms else {})
        return sum(x * self.unit(terms.get("premium_currency", "EUR"), when(day)) for day, x in due.items())

    def schedule(self, terms, frequency, calendar=None):
        return schedule(when(terms["start"]), when(terms["end"]), frequency, calendar or self.swaps[terms["index"]][1])

    def float_leg(self, terms, calendar=None):
        index = self.indices[terms["index"]]
        periods = self.schedule(terms, terms.get("float_frequency", self.swaps[terms["index"]][5]), calendar)
        build = ql.OvernightLeg if isinstance(index, ql.OvernightIndex) else ql.IborLeg
        return build(
            stepped(periods.dates(), terms["notional"], terms.get("notional_steps")),
            periods,
            index,
            BASES.get(terms.get("float_day_count"), index.dayCounter()),
            spreads=stepped(periods.dates(), terms.get("spread", 0.0), terms.get("spread_steps")),
            paymentLag=terms.get("payment_lag", 0),
        )

    def fixed_leg(self, terms, calendar=None):
        *_, frequency, basis, _ = self.swaps[terms["index"]]
        periods = self.schedule(terms, terms.get("fixed_frequency", frequency), calendar)
        return ql.FixedRateLeg(
            periods,
            BASES[terms.get("fixed_day_count", basis)],
            stepped(periods.dates(), terms["notional"], terms.get("notional_steps")),
            stepped(periods.dates(), terms["fixed_rate"], terms.get("rate_steps")),
            paymentLag=terms.get("payment_lag", 0),
        )

    def swap(self, terms):
        currency = terms["index"][:3]
        floating, fixed = self.worth(currency, self.float_leg(terms)), self.worth(currency, self.fixed_leg(terms))
        return SIGN[terms["side"]] * (floating - fixed)

    def basis_swap(self, terms):
        other = terms | {"index": terms["other_index"], "spread": terms.get("other_spread", 0.0)}
        return SIGN[terms["side"]] * (
            self.worth("EUR", self.float_leg(other)) - self.worth("EUR", self.float_leg(terms))
        )

    def fra(self, terms):
        """With the ratio of the two curves fixed, the mean of 1 / growth is known in the start's forward measure."""
        (coupon,) = map(ql.as_floating_rate_coupon, self.float_leg(terms | {"float_frequency": "1Y"}))
        rate, accrual = coupon.rate(), coupon.accrualPeriod()
        settlement = terms["notional"] * (rate - terms["fixed_rate"]) * accrual / (1 + rate * accrual)
        return SIGN[terms["side"]] * settlement * self.unit("EUR", coupon.accrualStartDate())

    def cashflow(self, terms):
        return terms["amount"] * self.unit(terms["currency"], when(terms["end"]))

    def fx_amounts(self, terms):
        return [terms[f"{s}_amount"] * self.unit(terms[f"{s}_currency"], when(terms["end"])) for s in ("buy", "sell")]

    def fx_forward(self, terms):
        bought, sold = self.fx_amounts(terms)
        return bought - sold

    def cross_currency_swap(self, terms):
        calendar, total = ql.JointCalendar(TARGET, SWAPS["USD-SOFR"][1]), 0.0
        for side, sign in (("pay_", -1), ("receive_", 1)):
            own = {"index": "USD-SOFR"} | terms | {k.removeprefix(side): x for k, x in terms.items() if side in k}
            own |= {"float_frequency": own["frequency"]} if "frequency" in own else {}
            if "rate" in own:
                leg = self.fixed_leg(own | {"fixed_rate": own["rate"]}, calendar)
            else:
                leg = self.float_leg(own, calendar)
            coupons = [ql.as_coupon(flow) for flow in leg]
            days = [coupons[0].accrualStartDate(), *(coupon.accrualEndDate() for coupon in coupons)]
            lent = pairwise([0, *(coupon.nominal() for coupon in coupons), 0])
            exchanges = [ql.SimpleCashFlow(a - b, day) for (a, b), day in zip(lent, days, strict=True)]
            total += sign * self.worth(own["currency"], [*leg, *exchanges])
        return total
