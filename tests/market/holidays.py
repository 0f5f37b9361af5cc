"""The built-in calendars' files, as QuantLib gives them. `make holidays` runs this module to write them anew."""

import QuantLib as ql

from cva_cli.market.calendars import HOLIDAY_FILES
from cva_cli.market.dates import EPOCH, LAST_TABLE_DATE

CALENDARS = {
    "TARGET": ql.TARGET(),
    "LONDON": ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
    "NEW-YORK": ql.UnitedStates(ql.UnitedStates.Settlement),
    "US-GOVERNMENT-BONDS": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "US-SOFR": ql.UnitedStates(ql.UnitedStates.SOFR),
    "US-FEDERAL-RESERVE": ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "TOKYO": ql.Japan(),
    "ZURICH": ql.Switzerland(),
    "TORONTO": ql.Canada(),
    "SYDNEY": ql.Australia(),
    "STOCKHOLM": ql.Sweden(),
    "OSLO": ql.Norway(),
    "COPENHAGEN": ql.Denmark(),
}
HEADING = f"# Weekday holidays by QuantLib {ql.__version__}: a year, then months and days. Written by `make holidays`."


def file_text(name):
    lines = [HEADING]
    for year in range(EPOCH.year, LAST_TABLE_DATE.year + 1):
        days = CALENDARS[name].holidayList(ql.Date(1, 1, year), ql.Date(31, 12, year))
        lines.append(" ".join([str(year), *(f"{day.month():02}{day.dayOfMonth():02}" for day in days)]))
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    for name in CALENDARS:
        (HOLIDAY_FILES / f"{name}.txt").write_text(file_text(name), encoding="ascii")
