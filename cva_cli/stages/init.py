"""`cva init`: a small commented run to start from."""

from importlib.resources import files
from pathlib import Path

from cva_cli.errors import refuse
from cva_cli.store.atomic import replacing


def init(folder: Path) -> list[Path]:
    """Writes nothing if any of the files is there already."""
    templates = {folder / entry.name: entry for entry in (files("cva_cli.stages") / "templates").iterdir()}
    if taken := sorted(path.name for path in templates if path.exists() or path.is_symlink()):
        raise refuse(f"{folder} already has {', '.join(taken)}, which would be lost; name another folder")
    for path, template in templates.items():
        with replacing(path) as file:
            file.write(template.read_bytes())
    return sorted(templates)
