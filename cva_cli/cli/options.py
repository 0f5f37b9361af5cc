"""The options that the commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

_FILES, _WORK, _OUTPUT = "Files", "Work", "Output"

PerTrade = Annotated[
    bool, typer.Option("--per-trade", help="Save each trade's cube too, for allocation and gross CVA.")
]


def _file(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=text, rich_help_panel=_FILES)


@dataclass(frozen=True)
class Options:
    run_file: Annotated[Path, typer.Argument(metavar="RUN.yaml", help="The run file.", show_default=False)]
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override one value of the run file. Repeatable."),
    ] = None
    folder: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="The folder of the standard files.", rich_help_panel=_FILES)
    ] = Path("out")
    matrix: Annotated[Path | None, _file("--matrix", "Instead of DIR/matrix.h5.")] = None
    market: Annotated[Path | None, _file("--market", "Instead of DIR/market.h5.")] = None
    credit: Annotated[Path | None, _file("--credit", "Instead of DIR/credit.h5.")] = None
    values: Annotated[list[Path] | None, _file("--values", "Instead of DIR/values.h5. Repeat it for shards.")] = None
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The file to write.", rich_help_panel=_FILES)
    ] = None
    workers: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=1024,
            metavar="N",
            help="Local processes. By default, every core for a large run.",
            rich_help_panel=_WORK,
        ),
    ] = None
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.", rich_help_panel=_WORK)
    ] = None
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.", rich_help_panel=_OUTPUT)
    ] = False
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.", rich_help_panel=_OUTPUT)] = False
    log_file: Annotated[
        Path | None,
        typer.Option("--log", "--log-file", metavar="FILE", help="Append a log, with times.", rich_help_panel=_OUTPUT),
    ] = None

    def with_overrides(self, further: list[str]) -> "Options":
        return replace(self, overrides=[*(self.overrides or ()), *further])


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer a command whose first parameter, an `Options`, is spread out into its fields."""
    hints = get_type_hints(Options, include_extras=True)
    shared = [p.replace(annotation=hints[p.name]) for p in inspect.signature(Options).parameters.values()]
    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in (shared[0], *own, *shared[1:])]

    def spread(**arguments: Any) -> None:
        command(Options(**{field.name: arguments.pop(field.name) for field in fields(Options)}), **arguments)

    spread.__doc__, spread.__annotations__ = command.__doc__, {p.name: p.annotation for p in parameters}
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return spread
