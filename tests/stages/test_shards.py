"""Values in parts: shards for batch systems, and netting sets that a new run keeps."""

import pytest

from cva_cli.stages.value import ValuePlan
from tests.stages.spread import RUN
from tests.stages.workers import contents, differences
from tests.support import Desk


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("whole"))
    desk.run(base=RUN)
    return desk


def shards(desk, count, *flags):
    files = [desk.folder / f"{number}-of-{count}{''.join(flags)}.h5" for number in range(1, count + 1)]
    for number, file in enumerate(files, 1):
        if not file.exists():
            desk.cva("value", "--shard", f"{number}/{count}", "-o", file, *flags)
    return files


def aggregate(desk, files, folder, code=0):
    return desk.cva("aggregate", *(w for file in files for w in ("--values", file)), "-o", folder / "cva.h5", code=code)


@pytest.mark.parametrize("count", [2, 7], ids=["two", "more than there are blocks"])
def test_shards_in_any_order_give_the_same_digits(whole, tmp_path, count):
    aggregate(whole, shards(whole, count)[::-1], tmp_path)
    assert not differences(contents(whole.out, ["cva"]), contents(tmp_path, ["cva"]))


def test_a_missing_repeated_or_foreign_shard_is_refused(whole, desk):
    first, second = shards(whole, 2)
    desk.write({"trades": RUN["trades"][1:]}, base=RUN)
    saved = [word for kind in ("matrix", "market", "credit") for word in (f"--{kind}", whole.out / f"{kind}.h5")]
    desk.cva("value", *saved, "--shard", "2/2", "-o", of_another_book := desk.folder / "other.h5")
    for files, message in (
        ([first], "2/2 is missing"),
        ([first, second, first], "it is shard 1/2, as"),
        ([first, of_another_book], "not from the same run and split"),
        ([first, second, whole.out / "values.h5"], "not from the same run and split"),
    ):
        assert message in aggregate(whole, files, desk.folder, code=2).stderr
    assert not (desk.folder / "cva.h5").exists()


@pytest.mark.parametrize("shard", ["0/2", "3/2", "2", "a/b"])
def test_a_shard_that_is_no_part_of_a_whole_is_refused(whole, tmp_path, shard):
    assert "is not I/N" in whole.cva("value", "--shard", shard, "-o", tmp_path / "part.h5", code=2).stderr


def test_a_run_revalues_only_the_netting_sets_whose_trades_changed(whole, desk, monkeypatch):
    valued, prepare = set(), ValuePlan.prepare

    def watched(plan):
        valued.update(key.netting_set for key in plan.keys)
        return prepare(plan)

    changed = [trade | {"fixed_rate": 0.05} if trade["id"] == "sterling swap" else trade for trade in RUN["trades"]]
    desk.run({"trades": changed}, base=RUN)
    monkeypatch.setattr(ValuePlan, "prepare", watched)
    desk.run(base=RUN)
    assert valued == {"WRONG-WAY"}
    assert not differences(contents(whole.out), contents(desk.out))
