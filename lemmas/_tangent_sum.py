"""What the proofs of Lemmas 5.6 and 7.1 share: the sum that goes into Bernstein's inequality."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from mcverify.harness import Proof, Step
from mcverify.harness.claims.steps import Premise
from mcverify.solver import Array
from mcverify.strategies import Cases, Target
from mcverify.strategies.cases import generators
from mcverify.strategies.targets import targets
from mcverify.theory import norms
from mcverify.theory.completed import Sampling
from mcverify.theory.geometry import tangent_part

from ._sum_identities import Identities, Sum


@dataclass(frozen=True, eq=False)
class SampledTarget:
    target: Target
    sampling: Sampling

    @cached_property
    def atoms(self) -> Array:
        """Each row is the tangent part of one entry."""
        n = self.target.n
        units = np.eye(n * n).reshape(-1, n, n)
        return tangent_part(self.target, units).reshape(n * n, n * n)

    def weighted(self, weights: Array) -> Array:
        """The sum of the operators `a (x) a`, each times the weight of its entry."""
        total: Array = (self.atoms.T * weights.ravel()) @ self.atoms
        return total

    @property
    def rounding(self) -> float:
        return norms.rounding(self.target.n**4, 1 / self.sampling.rate)

    def summary(self) -> str:
        return f"{self.target.summary()}, {self.sampling.summary()}"


@st.composite
def _sampled_targets(draw: st.DrawFn) -> SampledTarget:
    target, rate = draw(targets(max_n=6)), draw(st.sampled_from([0.05, 0.5, 0.9]))
    return SampledTarget(target, Sampling.bernoulli(target.n, rate, draw(generators())))


def _repair(case: SampledTarget) -> SampledTarget:
    rate = min(max(case.sampling.rate, 0.01), 1.0)
    return SampledTarget(case.target.repaired(), Sampling(case.sampling.mask, rate))


CASES = Cases(
    SampledTarget, _sampled_targets(), lambda case: case.target.require_assumption(), _repair, 0.1
)


def tangent_sum_proof(rate: str) -> Proof:
    """`rate` is the letter of the sampling rate."""
    return Proof(
        positive={
            **{name: name for name in "nrdLx"},
            "p": rate,
            "m": r"\mu r",
            "c1": "c_1",
            "Zfail": r"\pi",
        },
        nonnegative={
            "a": r"\|a_{ij}\|_F^2",
            "row": r"\|U_\star^Te_i\|^2",
            "col": r"\|V_\star^Te_j\|^2",
            "Z": r"\max\|Z_{ij}\|",
            "v": "v",
            "fail": r"\Pr\{\text{failure}\}",
        },
    )


class Tail(NamedTuple):
    sizes: Premise
    exponent: Step
    one_sum: Step


def bernstein_tail(proof: Proof, operators: Callable[[int], Sequence[int]], summed: str) -> Tail:
    """The steps up to one sum's tail. `operators` gives the indices alpha to try at a size n."""
    identity, p = Identities(proof, CASES), proof.symbols["p"]

    def random_entries(case: SampledTarget) -> Iterator[tuple[int, Array]]:
        n = case.target.n
        nothing = Sampling(np.zeros((n, n), dtype=bool), 1.0)
        return ((alpha, 1 - nothing.weights(alpha)) for alpha in operators(n))

    @proof.measure(CASES)
    def sizes(case: SampledTarget) -> dict[str, float]:
        target, rate = case.target, case.sampling.rate
        squares = np.sum(case.atoms**2, axis=1).reshape(target.shape)
        i, j = np.unravel_index(squares.argmax(), target.shape)
        moment = rate * (1 / rate - 1) ** 2 + (1 - rate)
        variances = (case.weighted(moment * squares * kept) for _, kept in random_entries(case))
        return {
            "p": rate,
            "a": squares[i, j],
            "row": np.sum(target.u[i] ** 2),
            "col": np.sum(target.v[j] ** 2),
            "Z": np.max(np.abs(case.sampling.mask / rate - 1) * squares),
            "v": max(map(norms.operator, variances)),
        }

    shape = proof.hypothesis("n >= 2 and 1 <= r <= n")
    incoherent = proof.hypothesis("max(row, col) <= m/n")
    rate = proof.hypothesis("p >= c1*m*log(n)/n")
    dimension = proof.fact("The dimension of a tangent space", "d == r*(2*n - r)")
    bound = proof.define("L == 2*m/(n*p)")
    exponent = proof.define("x == (1/16)**2/(2*(L + L*(1/16)/3))")

    @identity(r"\sum_{i,j}a_{ij}\otimes a_{ij}=\mathcal P_T")
    def resolution(case: SampledTarget) -> Iterator[Sum]:
        r"""The tangent parts $a_{ij}=\mathcal P_T(e_ie_j^T)$ resolve the identity on $T$."""
        yield Sum(case.atoms, [np.outer(atom, atom) for atom in case.atoms])

    @identity(summed + rf"\quad Z_{{ij}}=(\delta_{{ij}}/{p}-1)\,a_{{ij}}\otimes a_{{ij}}")
    def centred_sum(case: SampledTarget) -> Iterator[Sum]:
        """So the deviation is a sum of independent, centred, self-adjoint operators."""
        for alpha, kept in random_entries(case):
            deviation = case.weighted(case.sampling.weights(alpha)) - case.atoms
            observed = case.sampling.mask / case.sampling.rate
            yield Sum(deviation, [case.weighted(kept * observed), -case.weighted(kept)])

    split = proof.measured(
        "two-parts",
        r"The longest $a_{ij}$ has two orthogonal parts.",
        "a == row + (1 - row)*col",
        on=sizes,
        twin="a == row + col",
    )
    short = proof.step(
        "short", "Incoherence makes it short.", "a <= [2]*m/n", given=[incoherent, split]
    )
    summands = proof.measured(
        "summands",
        "Its length bounds every term.",
        "Z <= a/p",
        on=sizes,
        twin="Z <= a",
        given=[centred_sum],
    )
    variance = proof.measured(
        "variance",
        r"It bounds the variance too, since $(a\otimes a)^2=\|a\|_F^2\,a\otimes a$.",
        "v <= (1 - p)/p*a",
        on=sizes,
        twin="v <= (1 - p)*a",
        given=[resolution, centred_sum],
    )
    one_sum = proof.apply(
        "bernstein",
        r"Bernstein's inequality bounds the chance $\pi$ that such a sum exceeds $1/16$.",
        result="B.1",
        requires="Z <= L and v <= L and d <= 2*n*r",
        gives="Zfail <= 2*(2*n*r)*exp(-x)",
        given=[dimension, bound, short, summands, variance],
        twin=short,
    )
    large = proof.step(
        "exponent",
        "The sampling rate makes the exponent large.",
        "x >= [3/3136]*c1*log(n)",
        given=[rate, bound, exponent],
    )
    return Tail(shape, large, one_sum)
