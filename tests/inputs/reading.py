"""Loading a run as the commands do, to see what it means or why it is refused."""

import pytest

from cva_cli.errors import InputError
from cva_cli.inputs.run import load_run
from cva_cli.stages.provenance import Provenance


def meaning(desk, *overrides):
    return Provenance(load_run(desk.run_file, overrides)).whole()


def refusal(desk, *overrides):
    with pytest.raises(InputError) as caught:
        load_run(desk.run_file, overrides)
    return str(caught.value).replace(f"{desk.folder}/", "")


def put(desk, name, content):
    (desk.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return desk
