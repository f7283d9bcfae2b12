"""The figures on the page of differences from the paper are those of the shipped tables."""

from pathlib import Path

import numpy as np
import pytest

from curvereg.experiments import load_table

PAGE = (Path(__file__).parents[2] / "book/reference/paper.md").read_text(encoding="utf-8")


def halfway(name, rows):
    curves = load_table(name).query(f"scale == 10 and {rows}").groupby("n")
    return np.array([np.interp(0.5, c.rate.cummax(), c.gamma) for _, c in curves])


def span(values, form):
    return f"{np.min(values):{form}} to {np.max(values):{form}}"


@pytest.mark.parametrize("name", ["level-known", "level-unknown"])
def test_levels(name):
    rates = load_table(name).query("null == 'normal'").set_index("scale").rate
    assert f"Scale 100: {span(rates[100], '.1%')}. Scale 1: {span(rates[1], '.1%')}." in PAGE


def test_powers():
    cosine, rational, rough = (
        halfway("power-known", f"bump == '{bump}'") for bump in ("cosine", "rational", "rough")
    )
    unknown, known = (
        halfway("power-unknown", f"bump == 'cosine' and noise == '{noise}'")
        for noise in ("unknown", "known")
    )
    for row in cosine, rational, rough, unknown, known:
        assert " | ".join(f"{size:#.2g}".rstrip(".") for size in row) in PAGE
    assert f"{span(rough / rational, '.0f')} times larger" in PAGE
    assert f"agree to {abs(rational / cosine - 1).max():.0%}" in PAGE
    assert f"by only {span(unknown / known - 1, '.0%')}" in PAGE
    weak = load_table("power-known").query("scale == 1").rate.max()
    assert f"power is at most {weak:.2%}" in PAGE


def test_keypoints():
    table = load_table("keypoints").query("weights == 'projection'")
    table = table.set_index(["noise", "pair", "sigma"]).sort_index()
    true, false = table.loc["known", "same"], table.loc["known", "different"]
    assert not false.errors[[5, 10]].any()
    assert f"{false.errors[30]} of 10,000" in PAGE
    assert f"{false.authors_rate[60]:.1%} of them pass" in PAGE
    assert f"rejects {span(true.authors_rate, '.1%')} of them" in PAGE
    assert f"median is {span(true['median'], '.1f')}" in PAGE
    assert f"falls to {table['median']['estimated', 'same', 5]:.0f}" in PAGE
