"""The JSON Schema accepts the project's own run files, and marks the slips that an editor can see."""

import json

import pytest
import yaml
from jsonschema import Draft7Validator

from tests.support import ONE_CURRENCY, RATINGS, ROOT, SWAP, invoke, merged

RUN_FILES = [ROOT / "cva_cli/stages/templates/run.yaml", *sorted((ROOT / "configs").glob("*.yaml"))]


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(invoke("schema").stdout)
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def as_an_editor_reads(path):
    return json.loads(json.dumps(yaml.load(path.read_text(), Loader=_DatesAsText)))


class _DatesAsText(yaml.SafeLoader):
    pass


_DatesAsText.add_constructor("tag:yaml.org,2002:timestamp", yaml.SafeLoader.construct_scalar)


@pytest.mark.parametrize("path", RUN_FILES, ids=lambda path: path.name)
def test_a_run_file_is_accepted_with_its_sections_in_files_or_in_place(validator, path):
    run = as_an_editor_reads(path)
    validator.validate(run)
    named = {key: path.parent / name for key, name in run.items() if str(name).endswith(".yaml")}
    validator.validate(run | {key: as_an_editor_reads(file) for key, file in named.items()})


@pytest.mark.parametrize(
    "slip",
    [
        {"simulaton": {}},
        {"netting_sets": {"SET": {"csa": {"treshold": 0}}}},
        {"model": {"type": "vasicek"}},
        {"credit": {"names": {"ACME": {"recovery": 40}}}},
        {"trades": [SWAP | {"strike": 0.02}]},
        {"trades": [SWAP | {"type": "swop"}]},
        {"trades": [{"id": "S1", "type": "swap"}]},
    ],
)
def test_a_slip_is_marked(validator, slip):
    assert validator.is_valid(merged(ONE_CURRENCY, RATINGS))
    assert not validator.is_valid(merged(ONE_CURRENCY, RATINGS, slip))
