"""With no Dask client, the blocks are read afresh for each pass."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.files import parquet_blocks
from cvaropt.files.read import open_on_disk

RETURNS = co.simulate_market(600, 3, rng=0).set_axis(pd.bdate_range("2020-01-01", periods=600, name="Date"))
# The kernel's own mark of the most memory held, which also sees what Arrow allocates.
PEAKS = """
import re, sys
from cvaropt.cli import main

for folder in sys.argv[1:]:
    assert main(["optimize", folder, "--kind", "returns", "--output", folder + ".json"]) == 0
    print("peak", re.search(r"VmHWM:\\s*(\\d+) kB", open("/proc/self/status").read())[1])
"""


def write_parts(folder, table, count, **options):
    folder.mkdir()
    for number, rows in enumerate(np.array_split(np.arange(len(table)), count)):
        table.iloc[rows].to_parquet(folder / f"{number}.parquet", **options)
    return folder


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="reads Linux's record of peak memory")
def test_memory_grows_by_under_a_quarter_of_the_data_when_the_folder_grows_tenfold(tmp_path):
    large, plain = co.simulate_market(600_000, 40, rng=0), {"compression": None, "use_dictionary": False}
    small = large[:60_000]
    folders = [write_parts(tmp_path / str(n), table, n, **plain) for table, n in [(small, 3), (large, 30)]]
    run = subprocess.run([sys.executable, "-c", PEAKS, *folders], capture_output=True, check=True)
    before, after = (1024 * int(line[5:]) for line in run.stdout.splitlines() if line.startswith(b"peak "))
    assert after - before < 0.25 * (large.size - small.size) * 8
    assert json.loads((tmp_path / "30.json").read_text("utf-8"))["cvar"] == pytest.approx(
        co.optimize(large).cvar
    )


def test_row_groups_become_blocks_with_their_labels(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_blocks, "_BLOCK_CELLS", 300)
    lazy = open_on_disk(write_parts(tmp_path / "parts", RETURNS, 2, row_group_size=70), kind="returns")
    assert lazy.npartitions == 6
    pd.testing.assert_frame_equal(lazy.compute(), RETURNS, check_freq=False)


@pytest.mark.parametrize("damage", ["pages", "footer", "text"])
def test_a_damaged_later_part_is_named(tmp_path, damage):
    last = write_parts(tmp_path / "parts", RETURNS, 4) / "3.parquet"
    whole = last.read_bytes()
    if damage == "text":
        RETURNS[450:].assign(A2="n/a").to_parquet(last)
    else:
        last.write_bytes(whole[:-20] if damage == "footer" else whole[:4] + bytes(500) + whole[504:])
    with pytest.raises(co.InputError, match=r"3\.parquet cannot be read as Parquet"):
        co.optimize(open_on_disk(last.parent, kind="returns"))


def test_data_that_changes_between_passes_is_refused():
    seeds = itertools.count()
    block = dask.delayed(lambda: co.simulate_market(500, 3, rng=next(seeds)).to_numpy())()
    with pytest.raises(co.InputError, match="changed between two passes"):
        co.optimize(da.from_delayed(block, (500, 3), float))


def test_a_date_column_of_a_dask_frame_is_no_asset():
    found = co.optimize(dd.from_pandas(RETURNS.reset_index(), npartitions=2))
    assert found.weights.to_dict() == pytest.approx(co.optimize(RETURNS).weights.to_dict())
