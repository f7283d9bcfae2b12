"""The README's figures are those of the stored tables, and its example runs."""

import math
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def report(name):
    return (ROOT / "benchmarks/results" / f"{name}.md").read_text(encoding="utf-8")


def first_table(name):
    """The numbers in each cell, by the row's first cell."""
    lines = re.search(r"(?m)(^\|.*\n)+", report(name))[0].splitlines()[2:]
    rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return {
        label: [[float(n) for n in re.findall(r"[\d.]+", cell)] for cell in cells]
        for label, *cells in rows
    }


def test_the_rates_of_one_pair():
    table = first_table("calibration-noise")
    rows = [
        row for label, row in table.items() if re.fullmatch(r"white|AR\(1\), -?[\d.]+|1/f", label)
    ]
    rejected, covered = zip(*(cell for row in rows for cell in row[:-1]), strict=True)
    assert f"rejects at most {math.ceil(max(rejected))}% of true nulls" in README
    assert f"covers at least {min(covered):.0f}%" in README
    assert f"rejects up to {max(row[-1][0] for row in rows):.0f}% of them" in README
    drift = re.search(r"drift over white \|.*?\| (.*?)% \((.*?)%", report("calibration-noise"))
    assert f"in {float(drift[2]):.0f}% of pairs, and in {drift[1]}% with no warning" in README


def test_the_rate_of_groups():
    table = first_table("groups-real-data")
    random = [row for label, row in table.items() if not re.search("in a row|The same", label)]
    worst = max(cell[0] for row in random for cell in row)
    assert f"rejects at most {math.ceil(worst)}% of random splits" in README


def test_the_speeds():
    call, loop = re.findall(r"takes ([\d.]+) times as long", report("curves"))[:2]
    assert f"takes {call} times as long as one call" in README
    assert f"a loop of them {loop} times" in README


def test_the_images():
    table = first_table("matching-registration")
    (loft, _, sift, ecc), noisier = ([f"{c[0]:.0f}" for c in table[n][:4]] for n in ("100", "150"))
    assert f"{loft} of 48 pairs within 1 px, SIFT {sift}, and SIFT refined by ECC {ecc}." in README
    assert f"the counts are {noisier[0]}, {noisier[2]} and {noisier[3]}." in README
    noisy, clean = map(
        float, re.findall(r"median ratio is (\d+\.\d+)", report("matching-accuracy"))
    )
    assert f"median of {noisy:.1f} times as many distinct spots" in README
    assert f"clean photographs {clean:.1f} times" in README


def test_the_example_finds_the_delay():
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", README)[1], names)
    assert names["result"].shift == pytest.approx(50, abs=2)
