import csv

import pytest

from calc.regression import fit_line


def test_matches_the_certified_values_of_nist_norris(shared):
    with (shared / "reference" / "norris.csv").open() as file:
        rows = list(csv.DictReader(file))
    line = fit_line([float(r["x"]) for r in rows], [float(r["y"]) for r in rows])
    assert line.slope == pytest.approx(1.00211681802045, rel=1e-10)
    assert line.intercept == pytest.approx(-0.262323073774029, rel=1e-10)
    assert line.r_squared == pytest.approx(0.999993745883712, rel=1e-10)


def test_large_areas_lose_no_precision():
    line = fit_line([1e9, 1e9 + 1, 1e9 + 2], [1, 2, 3])
    assert (line.slope, line.intercept) == (1, 1 - 1e9)


@pytest.mark.parametrize(("xs", "ys"), [([], []), ([1], [1]), ([1, 1], [1, 2]), ([1, 2], [3, 3])])
def test_no_line_without_spread(xs, ys):
    assert fit_line(xs, ys) is None
