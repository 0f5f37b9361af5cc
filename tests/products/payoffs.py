"""What a contract pays on each path, worked out one payment at a time and with none of the engine's pricers."""

import numpy as np


class Payoffs:
    """On one block of paths. Each method gives pay days and (payments, paths), discounted along the path."""

    def __init__(self, market, paths):
        self.market, self.paths = market, paths

    def unit(self, currency, pay, day=None):
        """One unit of the currency paid on `pay`: as it is paid, or as it is seen from `day`."""
        days = pay if day is None else np.minimum(pay, day)
        today = self.market.spots[currency] * self.market.discount(currency)(pay)
        return today[:, None] * self.paths.carrier(currency, days) * self.paths.bonds(currency, days, pay)

    def growth(self, currency, index, observed, day=None):
        days = observed.pay if day is None else np.minimum(observed.pay, day)
        curve = self.market.curves[index]
        return (curve(observed.start) / curve(observed.end))[:, None] * self.paths.growth(currency, observed, days)

    def leg(self, leg, day=None):
        yield leg.fixed.pay, leg.fixed.amount[:, None] * self.unit(leg.currency, leg.fixed.pay, day)
        if flows := leg.floating:
            amounts = flows.amount[:, None] * self.growth(leg.currency, leg.index, flows, day)
            yield flows.pay, amounts * self.unit(leg.currency, flows.pay, day)

    def value(self, legs, day):
        """Of the payments after `day`: (paths,)."""
        return sum(values[pay > day].sum(axis=0) for leg in legs for pay, values in self.leg(leg, day))

    def strip(self, strip):
        terms = strip.optionlets
        gain = terms.sign[:, None] * (self.growth(strip.currency, strip.index, terms) - terms.strike[:, None])
        amounts = terms.amount[:, None] * np.where(terms.digital[:, None], gain > 0, np.maximum(gain, 0))
        yield terms.pay, amounts * self.unit(strip.currency, terms.pay)

    def exchange(self, option):
        pay = np.array([option.day])
        bought = option.buy_amount * self.unit(option.buy_currency, pay)
        yield pay, option.position * np.maximum(bought - option.sell_amount * self.unit(option.sell_currency, pay), 0)

    def swap_option(self, option, wanted):
        """`wanted` says, for each exercise day and path, whether a holder who still can would exercise."""
        is_first = wanted & (np.cumsum(wanted, axis=0) == 1)
        for day, entry, exercised in zip(option.exercise_days, option.entry_days, is_first, strict=True):
            legs, share = [leg.from_entry(entry) for leg in option.legs], option.position * exercised
            if option.physical:
                yield from ((pay, share * values) for leg in legs for pay, values in self.leg(leg))
            else:
                yield np.array([day]), share * self.value(legs, day)[None]


def paid_so_far(book, name):
    """(dates, paths). Only a Bermudan's decisions come from the engine; if they are poor, value is lost."""
    contract, blocks = book.contract(name), []
    bermudans = [option for option in contract.swap_options if len(option.exercise_days) > 1]
    rules = book.context.pricing.exercise_rules(bermudans, book.grid) if bermudans else []
    for paths in book.paths:
        payoffs = Payoffs(book.run.market, paths)
        payments = [part for leg in contract.legs for part in payoffs.leg(leg)]
        payments += [part for strip in contract.strips for part in payoffs.strip(strip)]
        payments += [part for option in contract.exchanges for part in payoffs.exchange(option)]
        for option in contract.swap_options:
            if rules:
                gains = rules[0].advantages(paths, len(option.exercise_days))
            else:
                gains = payoffs.value(option.legs, option.exercise_days[0])[None]
            payments += payoffs.swap_option(option, gains > 0)
        blocks.append(sum((book.grid[:, None] >= pay) @ values for pay, values in payments))
    return np.hstack(blocks)
