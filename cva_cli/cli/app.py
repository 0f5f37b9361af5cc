"""The commands. Each imports its stage only when it runs, so that `--help` and small commands start at once."""

import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cva_cli import __version__
from cva_cli.cli.options import Options, PerTrade, with_options
from cva_cli.cli.session import guarded, session
from cva_cli.errors import refuse
from cva_cli.store.atomic import sole_use

if TYPE_CHECKING:
    from cva_cli.stages.context import Context

Command = Callable[..., None]
Format = Annotated[Literal["table", "csv", "json"], typer.Option("--format", help="How to print it.")]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Example: cva init demo && cva run demo/run.yaml",
)


def command(name: str, example: str, takes_run: bool = True) -> Callable[[Command], Command]:
    def register(function: Command) -> Command:
        app.command(name, epilog=f"Example: cva {name} {example}")(with_options(function) if takes_run else function)
        return function

    return register


@contextmanager
def writing(options: Options, kind: str, thorough: bool = False) -> Iterator["Context"]:
    """Runs a stage, and then prints the summary of its file."""
    with session(options, thorough) as (context, warnings):
        from cva_cli.cli.summaries import summarise

        yield context
        summarise(context.result(kind), options, warnings)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cva {__version__}")
        raise typer.Exit


@app.callback()
def top(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Price the counterparty credit risk (CVA, DVA) of a derivatives book.

    Exit codes: 0 done, 2 bad input, 3 a calibration or self-check missed its tolerance, 1 anything else.
    """


@command("init", "demo", takes_run=False)
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write into.")] = Path()) -> None:
    """Write a small commented run to start from."""
    with guarded():
        from cva_cli.stages.init import init

        print(*(f"wrote {path}" for path in init(folder)), sep="\n")
        print(f"next: cva run {shlex.quote(str(folder / 'run.yaml'))}")


@command("validate", "run.yaml")
def validate(options: Options, per_trade: PerTrade = False) -> None:
    """Find every fault in a run's input, without simulating or writing anything."""
    with session(options) as (context, warnings):
        from cva_cli.cli.summaries import print_summary
        from cva_cli.stages.validate import validate

        table, path = validate(context, per_trade), options.run_file
        print_summary(options, {"file": str(path), "warnings": warnings}, {"run": table}, {f"{path} is valid": table})


@command("run", "run.yaml --set simulation.paths=4096")
def run(options: Options, per_trade: PerTrade = False) -> None:
    """Run every stage from the matrix to cva.h5, skipping the files that are up to date."""
    # The lock outlasts the printing, so that a waiting run cannot replace the result first.
    with ExitStack() as lock, writing(options, "cva", thorough=True) as context:
        from cva_cli.stages.run import run_all

        lock.enter_context(sole_use(context.locations.inputs("market")[0].parent))
        run_all(context, per_trade)


@command("calibrate-matrix", "run.yaml -o out/matrix.h5")
def calibrate_matrix(options: Options) -> None:
    """Calibrate the rating matrix, and write matrix.h5."""
    with writing(options, "matrix") as context:
        from cva_cli.stages.calibrate_matrix import calibrate_matrix

        calibrate_matrix(context)


@command("gen-market", "run.yaml -o out/market.h5")
def gen_market(options: Options) -> None:
    """Calibrate and simulate the market, and write market.h5."""
    with writing(options, "market", thorough=True) as context:
        from cva_cli.stages.gen_market import gen_market

        gen_market(context)


@command("gen-credit", "run.yaml --market out/market.h5 -o out/credit.h5")
def gen_credit(options: Options) -> None:
    """Draw defaults and ratings on the saved market, and write credit.h5."""
    with writing(options, "credit") as context:
        from cva_cli.stages.gen_credit import gen_credit

        gen_credit(context)


@command("value", "run.yaml --shard 1/4 -o out/values-1.h5")
def value(
    options: Options,
    per_trade: PerTrade = False,
    shard: Annotated[str, typer.Option(metavar="I/N", help="Do only part I, from 1, of N.")] = "1/1",
) -> None:
    """Value every trade on the saved scenarios, and write values.h5."""
    with writing(options, "values", thorough=True) as context:
        from cva_cli.stages.value import Shard, value

        match = re.fullmatch(r"(\d{1,5})/(\d{1,5})", shard)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise refuse(f"--shard {shard} is not I/N with I from 1 to N; write it like 2/8")
        value(context, per_trade, Shard(int(match[1]), int(match[2])))


@command("aggregate", "run.yaml --values out/values-1.h5 --values out/values-2.h5")
def aggregate(options: Options) -> None:
    """Collect the losses at default, and write cva.h5."""
    with writing(options, "cva") as context:
        from cva_cli.stages.aggregate import aggregate

        aggregate(context)


@command("greeks", "run.yaml --set 'greeks.measures=[ir_delta, cds_delta]'".replace("[", r"\["))
def greeks(options: Options) -> None:
    """Work out the sensitivities of CVA and DVA, and write greeks.h5."""
    with writing(options, "greeks", thorough=True) as context:
        from cva_cli.stages.greeks import greeks

        greeks(context)


@command("incremental", "run.yaml new_trades.csv --each --remove S7")
def incremental(
    options: Options,
    new_trades: Annotated[Path | None, typer.Argument(metavar="NEW_TRADES", help="A CSV, xlsx or YAML file.")] = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="ID", help="Take this trade out. Repeatable.")] = None,
    each: Annotated[
        bool, typer.Option("--each/--together", help="Price each candidate alone, or all as one package.")
    ] = False,
) -> None:
    """Price new trades, or the removal of old ones, on the saved scenarios, and write incremental.h5."""
    with writing(options, "incremental") as context:
        from cva_cli.stages.incremental import incremental

        incremental(context, new_trades, remove or [], each)


@command("wrong-way", "run.yaml --name ACME --factor EUR --correlations -0.5,0,0.5")
def wrong_way(
    options: Options,
    name: Annotated[
        list[str] | None, typer.Option(help="Sweep this name. Repeatable. By default, every counterparty.")
    ] = None,
    factor: Annotated[list[str] | None, typer.Option(help="Against this currency or pair. Repeatable.")] = None,
    correlations: Annotated[str | None, typer.Option(metavar="LIST", help="The correlations, between commas.")] = None,
) -> None:
    """Sweep names' correlations with market factors over the saved values, and write wrong-way.h5."""
    listed = [f"wrong_way.correlations=[{correlations}]"] if correlations else []
    with writing(options.with_overrides(listed), "wrong-way") as context:
        from cva_cli.stages.wrong_way import wrong_way

        wrong_way(context, name or [], factor or [])


@command("backward", "run.yaml --set backward.method=lattice")
def backward(options: Options) -> None:
    """Value each netting set riskless and risky, stepping backward, and write backward.h5."""
    with writing(options, "backward", thorough=True) as context:
        from cva_cli.stages.backward import backward

        backward(context)


@command("report", "run.yaml -o report.html")
def report(
    options: Options,
    cva: Annotated[Path | None, typer.Option("--cva", metavar="FILE", help="Instead of DIR/cva.h5.")] = None,
) -> None:
    """Write report.html, one self-contained page of the results that the folder has."""
    with session(options) as (context, warnings):
        from cva_cli.cli.printing import print_json
        from cva_cli.stages.report import report

        context.locations.named["cva"] = (cva,) if cva else ()
        path, kinds = report(context, tuple(warnings))
        if options.as_json:
            print_json({"file": str(path), "kind": "report", "results": kinds, "warnings": warnings})
        elif not options.quiet:
            print(f"wrote {path}, from {', '.join(kinds)}")


@command("diff", "yesterday/cva.h5 today/cva.h5", takes_run=False)
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A cva.h5, or its folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="Another.")],
    table: Annotated[str | None, typer.Argument(metavar="TABLE", help="Only changes, total or inputs.")] = None,
    form: Format = "table",
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
) -> None:
    """Show the change in CVA and DVA by netting set, and the inputs that differ."""
    with guarded():
        from cva_cli.cli.printing import print_several
        from cva_cli.stages.diff import diff

        print_several(diff(old, new), table, "json" if as_json else form)


@command("schema", "> run.schema.json", takes_run=False)
def schema() -> None:
    """Print a JSON Schema of the run file, for editors."""
    with guarded():
        from cva_cli.cli.printing import print_json
        from cva_cli.inputs.schema import run_schema

        print_json(run_schema())


@command("show", "out/cva.h5 summary --format csv", takes_run=False)
def show(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", help="Any file that cva wrote.")],
    table: Annotated[str | None, typer.Argument(metavar="TABLE", help="With none, list what the file holds.")] = None,
    form: Format = "table",
) -> None:
    """Print one table of a file."""
    with guarded():
        from cva_cli.cli.printing import print_as
        from cva_cli.store.files import Saved

        saved = Saved(file)
        title = (
            f"{file}: a {saved.header.kind} file of cva {saved.program_version}, fingerprint {saved.header.fingerprint}"
        )
        print_as(saved.table(table) if table else saved.contents(), form, "" if table else title)
