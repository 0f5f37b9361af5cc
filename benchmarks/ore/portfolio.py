"""Turn trades into ORE's portfolio XML, given as nested mappings (see `write_xml`)."""

from dataclasses import dataclass
from datetime import date

import ORE

from benchmarks.ore.terms import INDICES, Fields, Refusal, Run
from benchmarks.ore.xml_files import Xml

ORE_TRADE_TYPES = {
    "swap": "Swap",
    "cross_currency_swap": "Swap",
    "cap": "CapFloor",
    "floor": "CapFloor",
    "swaption": "Swaption",
    "fx_forward": "FxForward",
    "fx_option": "FxOption",
}
_DAY_COUNTS = {"30/360": "30/360 (Bond Basis)", "30E/360": "30E/360", "ACT/360": "A360", "ACT/365F": "A365F"}


@dataclass(frozen=True)
class Leg:
    """A fixed leg if `index` is None, and `rate` is its coupon; otherwise `rate` is the spread."""

    payer: bool
    currency: str
    notional: float
    start: date
    end: date
    frequency: str
    day_count: str
    calendar: str
    rate: float
    index: str | None = None
    exchanges_notional: bool = False

    def days_before_periods(self, business_days: int) -> list[date]:
        """The date `business_days` before the start of each period."""
        calendar, roll = ORE.parseCalendar(self.calendar), ORE.ModifiedFollowing
        start, end = (ORE.Date(day.day, day.month, day.year) for day in (self.start, self.end))
        tenor = ORE.Period(self.frequency)
        schedule = ORE.Schedule(start, end, tenor, calendar, roll, roll, ORE.DateGeneration.Backward, False)
        return [date.fromisoformat(calendar.advance(day, -business_days, ORE.Days).ISO()) for day in schedule][:-1]


def legs(run: Run, trade: Fields) -> list[Leg]:
    """The trade's legs with the index's conventions filled in; a swap's fixed leg comes first."""
    if trade["type"] == "cross_currency_swap":
        return _cross_currency_legs(run, trade)
    if "index" not in trade:
        return []
    index = INDICES[trade["index"]]
    term = (index.currency, trade["notional"], trade["start"], trade["end"])
    calendar, pays_fixed = trade.get("calendar", index.calendar), trade.get("side") == "payer"
    frequency = trade.get("float_frequency", index.float_frequency)
    spread = trade.get("spread", 0.0)
    floating = Leg(not pays_fixed, *term, frequency, index.float_day_count, calendar, spread, trade["index"])
    if "fixed_rate" not in trade:
        return [floating]
    frequency = trade.get("fixed_frequency", index.fixed_frequency)
    day_count = trade.get("fixed_day_count", index.fixed_day_count)
    return [Leg(pays_fixed, *term, frequency, day_count, calendar, trade["fixed_rate"]), floating]


def _cross_currency_legs(run: Run, trade: Fields) -> list[Leg]:
    """A fixed leg defaults to the conventions of its currency's discount index; the calendar is the joint one."""
    indices = {
        side: INDICES[trade.get(f"{side}_index", run.discount[trade[f"{side}_currency"]])]
        for side in ("pay", "receive")
    }
    calendar = trade.get("calendar", ",".join(index.calendar for index in indices.values()))
    return [
        Leg(
            payer=side == "pay",
            currency=trade[f"{side}_currency"],
            notional=trade[f"{side}_notional"],
            start=trade["start"],
            end=trade["end"],
            frequency=trade.get(f"{side}_frequency", index.float_frequency),
            day_count=trade.get(f"{side}_day_count", index.float_day_count),
            calendar=calendar,
            rate=trade.get(f"{side}_rate", 0.0) + trade.get(f"{side}_spread", 0.0),
            index=trade.get(f"{side}_index"),
            exchanges_notional=True,
        )
        for side, index in indices.items()
    ]


def exercise_dates(run: Run, swaption: Fields) -> list[date]:
    dates = legs(run, swaption)[0].days_before_periods(int(swaption.get("notice_days", 2)))
    if dates[0] <= run.as_of:
        raise Refusal(f"trade {swaption['id']}: a swaption with an exercise date in the past is not supported")
    return dates if swaption["exercise"] == "bermudan" else dates[:1]


def _leg_xml(leg: Leg) -> Xml:
    notionals: Xml = {"Notional": leg.notional}
    if leg.exchanges_notional:
        notionals["Exchanges"] = {"NotionalInitialExchange": True, "NotionalFinalExchange": True}
    rules = {
        "StartDate": leg.start,
        "EndDate": leg.end,
        "Tenor": leg.frequency,
        "Calendar": leg.calendar,
        "Convention": "MF",
        "TermConvention": "MF",
        "Rule": "Backward",
        "EndOfMonth": False,
    }
    xml = {
        "LegType": "Floating" if leg.index else "Fixed",
        "Payer": leg.payer,
        "Currency": leg.currency,
        "Notionals": notionals,
        "DayCounter": _DAY_COUNTS[leg.day_count],
        "PaymentConvention": "MF",
        "ScheduleData": {"Rules": rules},
    }
    if leg.index is None:
        return xml | {"FixedLegData": {"Rates": {"Rate": leg.rate}}}
    index = INDICES[leg.index]
    floating = {
        "Index": index.ore_name,
        "Spreads": {"Spread": leg.rate},
        "IsInArrears": index.overnight,
        "FixingDays": index.fixing_days,
    }
    return xml | {"FloatingLegData": floating}


def _option_xml(trade: Fields, style: str, settlement: str, dates: list[date]) -> Xml:
    return {
        "LongShort": trade["position"].title(),
        "OptionType": "Call",
        "Style": style.title(),
        "Settlement": settlement.title(),
        "SettlementMethod": "CollateralizedCashPrice" if settlement == "cash" else "PhysicalOTC",
        "PayOffAtExpiry": False,
        "ExerciseDates": {"ExerciseDate": dates},
    }


def _trade_data(run: Run, trade: Fields) -> Xml:
    kind = trade["type"]
    leg_data = {"LegData": [_leg_xml(leg) for leg in legs(run, trade)]}
    if kind in ("swap", "cross_currency_swap"):
        return leg_data
    if kind in ("cap", "floor"):
        strikes = {f"{kind.title()}s": {kind.title(): trade["strike"]}}
        return {"LongShort": trade["position"].title(), **leg_data, **strikes}
    if kind == "swaption":
        settlement = trade.get("settlement", "physical")
        return {"OptionData": _option_xml(trade, trade["exercise"], settlement, exercise_dates(run, trade)), **leg_data}
    amounts = {
        "BoughtCurrency": trade["buy_currency"],
        "BoughtAmount": trade["buy_amount"],
        "SoldCurrency": trade["sell_currency"],
        "SoldAmount": trade["sell_amount"],
    }
    if kind == "fx_forward":
        return {"ValueDate": trade["end"], **amounts}
    return {"OptionData": _option_xml(trade, "european", "physical", [trade["end"]]), **amounts}


def trade_xml(run: Run, trade: Fields) -> Xml:
    ore_type, netting_set = ORE_TRADE_TYPES[trade["type"]], trade["netting_set"]
    return {
        "@id": trade["id"],
        "TradeType": ore_type,
        "Envelope": {"CounterParty": run.netting_sets[netting_set].counterparty, "NettingSetId": netting_set},
        f"{ore_type}Data": _trade_data(run, trade),
    }
