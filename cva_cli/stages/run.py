"""`cva run`: matrix to aggregate in one process, skipping the files that are up to date."""

from collections.abc import Callable
from dataclasses import replace

from cva_cli import __version__
from cva_cli.errors import log
from cva_cli.stages.aggregate import aggregate
from cva_cli.stages.calibrate_matrix import calibrate_matrix
from cva_cli.stages.context import Context, belonging, if_readable
from cva_cli.stages.gen_credit import gen_credit
from cva_cli.stages.gen_market import chosen_grid, gen_market
from cva_cli.stages.grid import covers
from cva_cli.stages.limits import check_room
from cva_cli.stages.value import value
from cva_cli.store.files import COMMANDS, Header, Saved
from cva_cli.store.market_file import read_timeline


def run_all(context: Context, per_trade: bool = False) -> None:
    final = context.locations
    context.locations = replace(final, output=None)  # -o names the last file only

    def saved(kind: str, header: Header) -> Saved:
        return belonging(Saved(context.locations.target(kind), kind), header)

    def market() -> Saved | None:
        found = context.open_market(context.locations.target("market"))
        return found if covers(context.run, read_timeline(found).grid) else None

    def values() -> Saved | None:
        found = saved("values", context.values_header(per_trade))
        return found if found.root.attrs["shard"][1] == 1 else None

    context.check_target(final.target("cva"), "cva")
    if if_readable(market) is None:
        target = context.locations.target("values")
        check_room(context.run, len(chosen_grid(context)), target, ("market", "credit", "values"), per_trade)
    if context.run.spec.matrix:
        _unless_current("matrix", lambda: saved("matrix", context.matrix_header()), lambda: calibrate_matrix(context))
    _unless_current("market", market, lambda: gen_market(context))
    _unless_current("credit", lambda: saved("credit", context.credit_header()), lambda: gen_credit(context))
    _unless_current("values", values, lambda: value(context, per_trade, reuse=True))
    context.locations = final
    _unless_current("cva", lambda: saved("cva", context.result_header("cva")), lambda: aggregate(context))


def _unless_current(kind: str, current: Callable[[], Saved | None], stage: Callable[[], None]) -> None:
    """A file from another version of the program is redone, since that version may have had a fault."""
    found = if_readable(current)
    notes = (
        if_readable(lambda: found.table("notes")["note"]) if found and found.program_version == __version__ else None
    )
    if found is None or notes is None:
        stage()
        return
    log.info(f"{COMMANDS[kind]}: {found.path} is up to date")
    for note in notes:
        log.warning(note)
