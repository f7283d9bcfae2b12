"""The command that makes the full-size tables, and the tables that ship."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from curvereg.experiments import load_table
from curvereg.experiments.__main__ import main

SIZES = {
    "level-known": 100_000,
    "level-unknown": 100_000,
    "power-known": 5000,
    "power-unknown": 5000,
    "power-auto": 5000,
}
OUTCOMES = ["n_repeats", "rejected", "rate", "se", "low", "high"]


@pytest.mark.parametrize("name", SIZES)
def test_shipped_table_is_full_size_and_agrees_with_a_small_fresh_run(name, tmp_path):
    arguments = [name, "--repeats=30", "--workers=1", "--seed=1", "--quiet", f"--output={tmp_path}"]
    assert main(arguments) == 0
    fresh, shipped = pd.read_csv(tmp_path / f"{name}.csv"), load_table(name)
    assert_frame_equal(fresh.drop(columns=OUTCOMES), shipped.drop(columns=OUTCOMES))
    assert (shipped.n_repeats == SIZES[name]).all()
    chance = 0.001 / (2 * len(fresh))
    assert (stats.binom.sf(fresh.rejected - 1, 30, shipped.high) > chance).all()
    assert (stats.binom.cdf(fresh.rejected, 30, shipped.low) > chance).all()


@pytest.mark.parametrize("arguments", [["levels"], ["--repeats=0"], ["--workers=0"], ["--seed=-1"]])
def test_bad_arguments_stop_the_command_before_it_writes(arguments, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*arguments, f"--output={tmp_path / 'tables'}"])
    assert "error:" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_an_output_that_is_a_file_is_reported(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main([f"--output={tmp_path / 'taken'}"]) == 1
    assert "--output" in capsys.readouterr().err


def test_unknown_table_lists_the_known_ones():
    with pytest.raises(ValueError, match="level-known"):
        load_table("level")
