"""Deciding formulas: nothing false is proved, and what is refuted is false."""

import random
from fractions import Fraction
from itertools import product

import pytest

from mcverify.harness.scalars.deciding import Decider
from mcverify.harness.scalars.problems import Problem, least_integer
from mcverify.harness.scalars.terms import read
from mcverify.harness.scalars.typesetting import latex

# x and y are real, z is not negative, n is positive, and k is a positive integer.
SYMBOLS = {name: name for name in "xyznk"}
DECIDER = Decider()


def problem(premise, goal):
    premises = (read(premise, SYMBOLS),) if premise else ()
    return Problem(premises, read(goal, SYMBOLS), frozenset("nk"), frozenset("z"), frozenset("k"))


@pytest.mark.parametrize(
    ("premise", "goal"),
    [
        ("", "1/3 + 0.1 == 13/30"),
        ("x != 0", "x/x == 1"),
        ("", "sqrt(z)**2 == z and sqrt(x**2) == abs(x)"),
        ("", "log(n) <= n - 1 and exp(x) >= 1 + x"),
        ("", "log(n**3/4) == 3*log(n) - 2*log(2)"),
        ("n >= 2 and k == ceil(12*log(n))", "n**32*30**-k <= n**-7"),
        ("n >= 2", "2*n*exp(-13*log(n)) <= n**-10/2"),
        ("", "2.718281 < exp(1) < 2.718282"),
        ("k > 1", "k >= 2"),
        ("n >= 8", "log2(n) >= 3"),
        ("", "z**n >= 0"),
    ],
)
def test_true_steps_are_proved(premise, goal):
    assert DECIDER.decide(problem(premise, goal)).answer == "proved"


@pytest.mark.parametrize(
    ("premise", "goal"),
    [
        ("", "x/x == 1"),
        ("", "0/x == 0"),
        ("", "1/x == 1/x"),
        ("", "1/0 >= 0 or 1/0 <= 0"),
        ("", "z**-2 >= 0"),
        ("", "implies(1/x > 0, x > 0) and x != 0"),
        ("x == 0 or 1/x > 1", "x > 0"),
        ("", "sqrt(x) >= 0"),
        ("", "sqrt(x)**2 == x"),
        ("", "sqrt(x**2) == x"),
        ("x < 0 or sqrt(x) > 1", "x >= 0"),
        ("", "log(z) <= z"),
        ("x*y > 0", "log(x*y) == log(x) + log(y)"),
        ("x != 0", "log(x**2) == 2*log(x)"),
        ("x <= 0 or log(x) > 1", "x > 0"),
        ("z**n <= 1", "z > 0"),
        ("z**(1/5) <= 1", "z > 0"),
        ("", "implies(z**n == 0, z > 1)"),
        ("", "z**n > 0"),
        ("", "exp(1) <= 2.718281828"),
        ("", "exp(x) > 1 + x"),
        ("", "log(n) < n - 1"),
        ("n >= 2 and k == ceil(11*log(n))", "n**32*30**-k <= n**-7"),
        ("", "ceil(x) > x"),
        ("", "floor(x) + floor(y) == floor(x + y)"),
    ],
)
def test_false_steps_are_refuted_at_a_point_that_balls_confirm(premise, goal):
    false = problem(premise, goal)
    decision = DECIDER.decide(false)
    assert decision.answer == "refuted"
    assert false.refuted_at(decision.point)


@pytest.mark.parametrize(
    ("premise", "goal"),
    [
        ("x**k == 4 and k == 2", "x > 0"),
        ("x**k < 0", "1 < 0"),
        ("z**y == 1 and y == 0", "z > 0"),
        ("", "log(n) <= 1000"),
        ("", "exp(-n) >= 1e-400"),
        ("x**2 == 2", "x > 0"),
        ("n >= 8", "log2(n) > 3"),
    ],
)
def test_false_steps_with_awkward_counterexamples_are_not_proved(premise, goal):
    assert DECIDER.decide(problem(premise, goal)).answer != "proved"


def random_quantity(rng, depth):
    if not depth:
        return rng.choice(["x", "z", "n", "x", "z", "n", "0", "1", "2", "(-1)"])
    shapes = (
        "{}+{} {}-{} {}*{} {}/{} {}**{} {}**2 {}**-1 sqrt({}) log({}) exp({}) log2({}) ceil({})"
    )
    parts = (random_quantity(rng, rng.randrange(depth)) for _ in range(2))
    return f"({rng.choice(shapes.split()).format(*parts)})"


def admits_a_known_point(seed):
    """Make a random step false at one point, often on the edge of a domain."""
    rng = random.Random(seed)
    at = {"x": rng.choice([-2, -1, 0, 1, 2]), "z": rng.choice([0, 1]), "n": rng.choice([1, 2])}
    point = {name: Fraction(value) for name, value in at.items()}
    pinned = " and ".join(f"{value} <= {name} <= {value}" for name, value in at.items())
    a, b, c, d = (random_quantity(rng, 2) for _ in range(4))
    for first, second in product(["<", "==", ">"], repeat=2):
        step = problem(f"{pinned} and {a} {first} {b}", f"{c} {second} {d}")
        if step.refuted_at(point):
            assert DECIDER.decide(step).answer != "proved", (at, a, first, b, c, second, d)
            return True
    return False


def test_random_steps_that_are_false_at_one_point_are_never_proved():
    assert sum(map(admits_a_known_point, range(100))) >= 40


@pytest.mark.parametrize(
    "text", ["x ^ 2 < 1", "x + 1", "(x < 1) + 1 < 2", "sin(x) < 1", "x < [y]", "w < 1", "x <"]
)
def test_a_formula_outside_the_language_is_refused(text):
    with pytest.raises(ValueError, match="formula"):
        read(text, SYMBOLS)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("x - (y - z)", r"x-\left(y-z\right)"),
        ("(x + y)*z", r"\left(x+y\right)\,z"),
        ("(-x)**2", r"{\left(-x\right)}^{2}"),
        ("2*[1/3]", r"2\cdot \frac{1}{3}"),
        ("1e3**k", r"{\left(1\cdot10^{3}\right)}^{k}"),
    ],
)
def test_typesetting_keeps_the_meaning(text, shown):
    assert latex(read(text, SYMBOLS, statement=False), SYMBOLS) == shown


def test_the_least_size_is_exact():
    assert least_integer(read("10*log(n)/n <= 1", "n"), "n") == 36
    assert least_integer(read("n < 0", "n"), "n") is None
