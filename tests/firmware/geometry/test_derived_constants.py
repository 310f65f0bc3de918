"""A whole number whose comment starts with "=" is that formula's value, rounded."""

import math
import re

import pytest

from tinyrtk_host.resources import FIRMWARE_PACKAGE

DERIVATION = re.compile(r"(\w+) = (?:const\()?(-?[\d_]+)\)?  # = (.*)")
FOUND = [
    pytest.param(int(number), formula, id=name)
    for module in ("klobuchar", "fixed_point")
    for name, number, formula in DERIVATION.findall(
        (FIRMWARE_PACKAGE / "geometry" / f"{module}.py").read_text(encoding="utf-8")
    )
]


def test_the_derivations_are_found():
    assert len(FOUND) >= 17


@pytest.mark.parametrize(("number", "formula"), FOUND)
def test_a_constant_is_its_formula(number, formula):
    assert number == pytest.approx(eval(formula, vars(math).copy()), abs=1, rel=1e-15)
