"""`cva validate`: the faults that a run would meet, found without simulating or writing anything."""

from cva_cli.errors import Faults
from cva_cli.stages.backward_cases import check_section
from cva_cli.stages.context import Context
from cva_cli.stages.gen_market import calibrated, chosen_grid
from cva_cli.stages.limits import check_room, file_sizes
from cva_cli.stages.wrong_way import check_wrong_way
from cva_cli.tables import Table, from_records


def validate(context: Context, per_trade: bool = False) -> Table:
    """Loading the run has checked its content. This adds what the stages check, and describes the run."""
    run, grid, faults = context.run, chosen_grid(context), Faults()
    sizes = file_sizes(run, len(grid), per_trade)
    with faults.under():
        check_room(run, len(grid), context.locations.target("values"), tuple(sizes), per_trade)
    for check in (check_wrong_way, check_section):
        with faults.under():
            check(run)
    faults.raise_any()
    calibrated(run, grid)
    described = {
        "as_of": str(run.spec.as_of),
        "trades": len(run.book.trades),
        "netting_sets": len(run.spec.netting_sets),
        "names": len(run.spec.credit.names),
        "currencies": " ".join(run.factors.currencies),
        "paths": run.spec.simulation.paths,
        "dates": len(grid) - 1,
        "last_date": context.dates(grid[-1:])[0],
        "disk_mb": int(sum(sizes.values()) // 2**20) + 1,
    }
    return from_records([described])
