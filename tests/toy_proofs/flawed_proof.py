from mcverify.harness import Erratum, Proof, Size
from mcverify.strategies import FROBENIUS, nearby_points
from mcverify.theory.norms import frobenius, operator

proof = Proof(nonnegative={"x": "x", "y": "y"})
small, large = proof.hypothesis("x <= 1/3"), proof.hypothesis("x >= 1")
OPEN, CLOSED = ["eq:local-rgd-eta-bound"], ["eq:local-rgd-one-step"]

true = proof.step("true", "", "x**2 <= [1/8]", given=[small], labels=OPEN + CLOSED)
proof.step("false", "", "x**2 <= [1/10]", given=[small])
proof.step("contradictory", "", "x <= [1/100]", given=[small, large])
proof.step("true-twin", "", "x <= 1", given=[small], twin="x <= 1/2")
proof.step("idle-premise", "", "x >= 0", given=[small], twin=small)
proof.step("idle-constant", "", "x + [1] > 0")
proof.step("not-inherited", "", "x <= [1/3]", given=[true])
proof.apply("lemma-misused", "", result="P.2", requires="x <= [1/4]", gives="y < 1", given=[small])
slip = Erratum(why="It is said to be false.", repair="", survives=True)
proof.step("true-erratum", "", "x <= [1]", given=[small], erratum=slip)
proof.unchecked("left", "", why="It is prose.", labels=OPEN)
proof.constant("$C$", paper="1/8", value=true)


@proof.measure(nearby_points(FROBENIUS, radius=1 / 4))
def norms(case):
    return {"x": operator(case.error), "y": frobenius(case.error)}


proof.measured("searched", "", "x <= y", on=norms, twin="x <= y/2", labels=CLOSED)
proof.measured("searched-false", "", "x >= y", on=norms, twin="x <= y/2")
proof.measured("searched-true-twin", "", "x <= y", on=norms, twin="x <= 2*y")


@proof.trials([Size(100)])
def draw(trial, solver):
    return trial.rng.random()


@proof.measure(draw)
def drawn(value):
    return {"x": value}


proof.measured("sampled", "", "x <= 1", on=drawn, twin="x <= 1/100")
proof.measured("sampled-false", "", "x <= 1/10", on=drawn, twin="x <= 1/100")
