"""What the report shows of each result file, as plain data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

from cva_cli.report.abridged import abridged
from cva_cli.report.charts import LineChart, Series, line_chart
from cva_cli.report.formatting import table_texts
from cva_cli.tables import Table, first_rows, from_records, largest_first, only, records, split, where, without

MOST_ROWS = 1000
_STAGES = {"gross": "netting", "netted": "collateral", "collateralised": "termination"}  # and what comes after each


@dataclass(frozen=True)
class Listing:
    """A table, cut to `MOST_ROWS`. `source` is what `cva show` takes to print all of it."""

    title: str
    table: Table
    source: str = ""
    text: str = ""
    is_folded: bool = False
    bars: str = ""  # the column that is also drawn as bars
    links: Mapping[str, str] = field(default_factory=dict)  # anchors, by the text in the first column

    @property
    def length(self) -> int:
        return len(next(iter(self.table.values())))

    @property
    def is_text(self) -> list[bool]:
        return [not values or isinstance(values[0], str) for values in self.table.values()]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*table_texts(first_rows(self.table, MOST_ROWS)).values(), strict=True))

    @property
    def bar_lengths(self) -> list[float]:
        """In per cent of the longest."""
        sizes = [abs(value) for value in self.table[self.bars]]
        longest = max(sizes) or 1.0
        return [round(100 * size / longest, 1) for size in sizes]


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    listings: list[Listing] = field(default_factory=list)
    charts: list[LineChart] = field(default_factory=list)


@dataclass(frozen=True)
class Result:
    path: str
    fingerprint: str
    program_version: str
    tables: dict[str, Table]

    def listings(self, *names: str, is_folded: bool = False) -> list[Listing]:
        """Those of these tables that the file has, each as it is."""
        return [
            Listing(name.replace("_", " ").capitalize(), self.tables[name], f"{self.path} {name}", is_folded=is_folded)
            for name in names
            if name in self.tables
        ]

    def other_listings(self, *shown: str) -> list[Listing]:
        return self.listings(*(name for name in self.tables if name not in (*shown, "notes")), is_folded=True)


def sections(results: Mapping[str, Result]) -> Iterator[Section]:
    builders = {
        "cva": _cva,
        "greeks": _greeks,
        "wrong-way": _wrong_way,
        "incremental": _incremental,
        "backward": _backward,
        "matrix": _matrix,
        "market": _market,
        "credit": _credit,
        "values": _values,
    }
    for kind, build in builders.items():
        if kind in results:
            yield from build(results[kind])


def _cva(result: Result) -> Iterator[Section]:
    summary, source = largest_first(result.tables["summary"], "cva"), f"{result.path} summary"
    anchors = {name: f"set-{number}" for number, name in enumerate(summary["netting_set"])}
    parties = largest_first(result.tables["counterparties"], "cva")
    formula = "The formula is LGD x EPE x PD, with independent defaults, today's ratings and no first-to-default."
    yield Section(
        "CVA and DVA",
        "Largest CVA first. A column that ends in _se is the Monte Carlo standard error, and bcva is cva less dva.",
        [
            Listing("By counterparty", parties, f"{result.path} counterparties", bars="cva"),
            Listing("By netting set", abridged("cva", "summary", summary), source, formula, links=anchors),
        ],
    )
    gross = "" if "cva_gross" in summary else " For the worth of netting, run with --per-trade."
    yield Section(
        "Mitigants",
        f"What each takes off, applied in the order of the columns. Termination is triggers, puts and breaks.{gross}",
        [Listing(side.upper(), _mitigants(summary, side), source, is_folded=side == "dva") for side in ("cva", "dva")],
    )
    profiles = split(result.tables["exposure"], "netting_set")
    yield Section(
        "Exposure",
        "After collateral, by years from today, largest CVA first. EPE and ENE are discounted; PFE is not.",
        charts=[_profile(row, profiles[row["netting_set"],], anchors[row["netting_set"]]) for row in records(summary)],
    )
    if allocation := result.tables.get("allocation"):
        listing = Listing("By trade", largest_first(allocation, "cva"), f"{result.path} allocation")
        yield Section("Allocation", "Each trade's part of its netting set's figure, largest in size first.", [listing])


def _mitigants(summary: Table, side: str) -> Table:
    stages = [stage for stage in _STAGES if f"{side}_{stage}" in summary]
    levels = [*(summary[f"{side}_{stage}"] for stage in stages), summary[side]]
    table = {"netting_set": summary["netting_set"], f"{side}_{stages[0]}": levels[0]}
    for stage, before, after in zip(stages, levels, levels[1:], strict=False):
        table[f"less {_STAGES[stage]}"] = [was - now for was, now in zip(before, after, strict=True)]
    return table | {side: levels[-1]}


def _profile(row: Mapping[str, str | float], exposure: Table, anchor: str) -> LineChart:
    days = [date.fromisoformat(text).toordinal() for text in exposure["date"]]
    at_risk = [k for k, sizes in enumerate(zip(exposure["epe"], exposure["ene"], strict=True)) if any(sizes)]
    years = [(day - days[0]) / 365 for day in days[: at_risk[-1] + 2 if at_risk else None]]
    series = [
        Series("PFE", years, exposure["pfe"][: len(years)], 1),
        Series("EPE", years, exposure["epe"][: len(years)], 0),
        Series("ENE, below zero", years, [-size for size in exposure["ene"][: len(years)]], 2),
    ]
    caption = f"{row['counterparty']}: CVA {row['cva']:,.0f}, DVA {row['dva']:,.0f}"
    return line_chart(str(row["netting_set"]), caption, series, anchor=anchor)


def _greeks(result: Result) -> Iterator[Section]:
    totals, by_set = result.tables["totals"], where(result.tables["greeks"], lambda row: row["bucket"] == "total")
    listings = [
        Listing("The whole book", without(abridged("greeks", "totals", totals), "bucket"), f"{result.path} totals"),
        *result.listings("hedges"),
        Listing("The whole book, by pillar", totals, f"{result.path} totals", is_folded=True),
        Listing("Each netting set", without(by_set, "bucket"), f"{result.path} greeks", is_folded=True),
        *result.other_listings("totals", "greeks", "hedges"),
    ]
    yield Section("Greeks", "A delta is per +1bp of the quote as it was given, or per +1% of an FX rate.", listings)


def _wrong_way(result: Result) -> Iterator[Section]:
    charts = []
    for (name,), sweeps in split(result.tables["wrong_way"], "netting_set").items():
        series = []
        for number, (labels, sweep) in enumerate(split(sweeps, "name", "factor").items()):
            correlations, cvas = zip(*sorted(zip(sweep["correlation"], sweep["cva"], strict=True)), strict=True)
            series.append(Series(" with ".join(labels), correlations, cvas, number, dots=len(cvas) == 1))
        charts.append((max(sweeps["cva"]), line_chart(name, "CVA by correlation", series)))
    yield Section(
        "Wrong-way risk",
        "CVA against the correlation of a name's asset value with a market factor. A falling asset means default.",
        result.other_listings(),
        [chart for _, chart in sorted(charts, key=lambda pair: -pair[0])],
    )


def _incremental(result: Result) -> Iterator[Section]:
    changes = abridged("incremental", "incremental", result.tables["incremental"])
    listings = [Listing("Changes", changes, f"{result.path} incremental"), *result.other_listings()]
    yield Section("Incremental CVA", "The last candidates that were priced on the saved scenarios.", listings)


def _backward(result: Result) -> Iterator[Section]:
    shown = ("summary", "comparison", "exercise", "coupons")
    text = "Each netting set's value without and with default, stepping backward in time."
    yield Section("Backward valuation", text, result.listings(*shown) + result.other_listings(*shown))


def _matrix(result: Result) -> Iterator[Section]:
    series = [
        one
        for number, ((rating,), fit) in enumerate(split(result.tables["fit"], "rating").items())
        for one in (
            Series(rating, fit["year"], fit["fitted"], number),
            Series("", fit["year"], fit["target"], number, dots=True),
        )
    ]
    chart = line_chart(
        "Cumulative default probability", "by years; dots are targets", series, lambda y: f"{y:.1%}".replace(".0%", "%")
    )
    moves = {name if name == "from" else f"to {name}": values for name, values in result.tables["matrix"].items()}
    listings = [Listing("Moves in the first year", moves), *result.listings("methods")]
    yield Section("Rating matrix", "", listings + result.other_listings("matrix", "methods"), [chart])


def _market(result: Result) -> Iterator[Section]:
    listings = []
    if fits := result.tables.get("calibration"):
        worst = [
            max(records(part), key=lambda row: abs(row["error"]))
            for part in split(abridged("market", "calibration", fits), "factor").values()
        ]
        listings += [Listing("Calibration: each factor's largest error", from_records(worst))] if worst else []
    checks = abridged("market", "self_check", result.tables["self_check"])
    text = "Deflated bonds and FX forwards over today's prices. For each, the date that came nearest to its tolerance."
    listings.append(Listing("Self-checks", checks, text=text))
    yield Section("Market model", "", listings + result.other_listings())


def _credit(result: Result) -> Iterator[Section]:
    text = "Each name's probability of default by the last grid date: its curve's, and the share of the scenarios."
    yield Section("Credit scenarios", text, result.listings("names") + result.other_listings("names"))


def _values(result: Result) -> Iterator[Section]:
    trades = largest_first(only(result.tables["trades"], ("trade", "netting_set", "type", "npv")), "npv")
    if len(trades["trade"]) == sum(result.tables["netting_sets"]["trades"]):  # a shard may have only some
        listing = Listing("Today's values, largest in size first", trades, f"{result.path} trades", is_folded=True)
        yield Section("Trades", "", [listing])
