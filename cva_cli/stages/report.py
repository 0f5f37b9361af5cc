"""`cva report`: one HTML file from whichever of the folder's results belong to the run."""

from pathlib import Path

from cva_cli.errors import InputError, log, refuse
from cva_cli.report.page import render
from cva_cli.report.sections import Result
from cva_cli.stages.context import Context, built_from_other
from cva_cli.stages.provenance import OWN_SECTIONS
from cva_cli.store.atomic import replacing
from cva_cli.store.files import COMMANDS, Saved

_NOT_SHOWN = ("default_probabilities", "ratings", "cubes", "grid", "parameters")


def report(context: Context, warnings: tuple[str, ...] = ()) -> tuple[Path, list[str]]:
    """Returns the file and the kinds of result in it. `warnings` are those given on reading the run."""
    locations, inputs = context.locations, context.provenance.whole()
    target = locations.output or locations.folder / "report.html"
    context.check_target(target, "report")
    found, left_out = _belonging_files(context)
    if not found:
        if left_out:
            raise InputError(*(fault for error in left_out for fault in error.faults))
        raise refuse(f"{locations.folder} holds no results; run `cva run` first, or name their folder with --dir")
    for error in left_out:
        log.warning(f"left out of the report: {error}")
    results = {
        kind: Result(
            str(saved.path),
            saved.header.fingerprint,
            saved.program_version,
            {name: saved.table(name) for name in saved.table_names if name not in _NOT_SHOWN},
        )
        for kind, saved in found.items()
    }
    page = render(results, inputs, [str(path) for path in context.run.files], warnings, list(map(str, left_out)))
    with replacing(target) as file:
        file.write(page.encode(errors="backslashreplace"))
    return target, list(found)


def _belonging_files(context: Context) -> tuple[dict[str, Saved], list[InputError]]:
    """The headline must be this run's. Any other file that is not is left out; the large ones may have been deleted."""
    found, left_out = dict[str, Saved](), list[InputError]()
    fingerprints: dict[str, str | None] = {}  # None for a file that was left out
    for kind in sorted(COMMANDS, key=lambda kind: kind != "cva"):
        if not (path := context.locations.inputs(kind)[0]).exists() and not context.locations.named.get(kind):
            continue
        try:
            found[kind] = saved = _checked(Saved(path, kind), context, fingerprints)
        except InputError as error:
            if kind == "cva":
                raise
            left_out.append(error)
            fingerprints.setdefault(kind, None)
        else:
            fingerprints |= {kind: saved.header.fingerprint, **saved.header.parents}
    return {kind: found[kind] for kind in COMMANDS if kind in found}, left_out


def _checked(saved: Saved, context: Context, fingerprints: dict[str, str | None]) -> Saved:
    header, current = saved.header, context.provenance.whole()
    if changed := [
        key for key in current if key not in OWN_SECTIONS and saved.inputs.get(key, current[key]) != current[key]
    ]:
        raise built_from_other(saved, changed)
    for kind, fingerprint in {header.kind: header.fingerprint, **header.parents}.items():
        if fingerprints.get(kind, fingerprint) != fingerprint:
            raise saved.refusal(f"it does not belong with the other results, which rest on another {kind} file")
    return saved
