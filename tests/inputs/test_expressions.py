import pytest

from epinet import InputError
from epinet.inputs import expressions
from epinet.inputs.tree import Node

VALUES = {"R0": 2.0, "gamma": 0.25}


def value(text):
    return expressions.parse(Node(text, "test"), VALUES).value(VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("R0 * gamma / 8", 0.0625),
        ("1 - 2 - 3", -4),
        ("8 / 2 / 2", 2),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("(1 + R0) * 1e-1", 0.3),
        ("max(gamma, min(R0, 1, 3)) + sqrt(4) * log(exp(3))", 7),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["2 R0", "R0 +", "(1", "R0.real", "sin(1)", "min(1)", "(" * 99 + "1", "1+" * 300 + "1"]
)
def test_all_else_is_refused(text):
    with pytest.raises(InputError):
        value(text)


@pytest.mark.parametrize("text", ["1 / (R0 - 2)", "log(0)", "sqrt(-R0)", "(-1)^0.5", "9^9^9"])
def test_a_formula_without_a_value_says_so(text):
    with pytest.raises(ArithmeticError, match=r"by zero|no finite value"):
        value(text)
