"""The report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Mapping, Sequence
from typing import Any

from cva_cli import __version__
from cva_cli.report import charts
from cva_cli.report.sections import MOST_ROWS, Listing, Result, sections
from cva_cli.tables import from_rows, records


def render(
    results: Mapping[str, Result],
    inputs: Mapping[str, Any],
    files: Sequence[str],
    warnings: Sequence[str],
    left_out: Sequence[str],
) -> str:
    """`inputs` are the run's resolved inputs, `files` those that they were read from, and `warnings` theirs."""
    import jinja2
    import yaml

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cva_cli.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(zip=zip, charts=charts)
    saved = [(result.path, result.fingerprint, result.program_version) for result in results.values()]
    notes = [note for result in results.values() for note in result.tables["notes"]["note"]]
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return environment.get_template("report.html").render(
        inputs=inputs,
        version=__version__,
        total=records(results["cva"].tables["total"])[0] if "cva" in results else None,
        left_out=left_out,
        notes=list(dict.fromkeys([*warnings, *notes])),
        sections=list(sections(results)),
        fingerprints=Listing("Result files", from_rows(("file", "fingerprint", "version"), saved)),
        files=files,
        resolved={
            key: yaml.dump(
                value, Dumper=dumper, allow_unicode=True, default_flow_style=None, sort_keys=False, width=120
            )
            for key, value in inputs.items()
            if isinstance(value, dict | list) and value and (key != "trades" or len(value) <= MOST_ROWS)
        },
        settings={key: value for key, value in inputs.items() if isinstance(value, str | int | float)},
    )
