"""The verdict's numbers are the result's, and its words say what was simulated."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from designs import rhythm

from curvereg import compare_table

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

HOURS = np.arange(24 * 20)


def compared(late=3, bump=0.0, noise=0.1, amplitude=1, **options):
    spike = bump * np.exp(30 * np.cos(2 * np.pi * (HOURS - late - 17) / 24) - 30)
    means = rhythm(HOURS), amplitude * rhythm(HOURS - late) + spike
    x, y = np.random.default_rng(0).normal(means, noise)
    table = pd.DataFrame({"hour": HOURS, "north": x, "south": y})
    return compare_table(table, period=24, rng=0, **options)


def test_the_manuals_first_example_prints_what_it_shows(capsys, monkeypatch):
    root = Path(__file__).parents[2]
    page = (root / "book" / "reference" / "tables.md").read_text(encoding="utf-8")
    code, shown = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)[:2]
    monkeypatch.chdir(root)
    exec(code)
    first, *_, last = capsys.readouterr().out.splitlines()
    assert shown.startswith(first.split(" The shapes")[0])
    assert " ".join(shown.split()).endswith(last)


def test_a_difference_has_a_size_and_a_place():
    result = compared(bump=1)
    form = (
        r"south differs from north by (\d+)% \((\d+) to (\d+)\), most between (\d+) and (\d+) h\."
    )
    size, low, high, first, last = map(float, re.fullmatch(form, result.verdict).groups())
    expected = 100 * np.array([result.distance, *result.distance_interval()])
    np.testing.assert_allclose([size, low, high], expected, atol=1)
    assert 15 <= first <= 17 <= last <= 19  # where the bump is, on the clock of x


def test_agreement_has_a_bound_that_is_rounded_up():
    result = compared(late=-3)
    form = (
        r"One shape fits both; south is earlier by (.+) h\. The shapes are alike to within (.+)%\."
    )
    shift, bound = map(float, re.fullmatch(form, result.verdict).groups())
    assert shift == pytest.approx(3, abs=0.1)
    assert 0 <= bound - 100 * result.distance_interval().high < 1


def test_noisy_agreement_is_not_called_alike():
    verdict = compared(noise=1).verdict
    assert verdict.startswith("One shape fits both")
    assert "could still differ by up to" in verdict


def test_a_small_sure_difference_is_called_small():
    assert re.search(
        r"differs from .* still alike to within", compared(bump=0.1, noise=0.01).verdict
    )


def test_no_shift_is_not_called_one():
    assert "south is not clearly earlier or later than north" in compared(late=0).verdict


def test_the_gain_comes_with_its_interval():
    result = compared(amplitude=0.5, gain=True)
    found = re.search(r"Gain (\S+), 95% interval (\S+) to (\S+)\.", str(result)).groups()
    expected = result.gain, *result.gain_interval()
    np.testing.assert_allclose([float(number) for number in found], expected, atol=0.001)
    assert expected[1] < 0.5 < expected[2]
