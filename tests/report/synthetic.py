"""Made-up results and studies, of the size and shape of a full run."""

from pathlib import Path

import numpy as np

from mcverify.harness.formats.curves import Chart, Curve
from mcverify.harness.formats.results import (
    Calibration,
    CheckResult,
    ClaimResult,
    Results,
    Samples,
    Sides,
    SizeSummary,
    WorstCase,
    worst_verdict,
)
from mcverify.harness.formats.studies import Figure, Finding, Heatmap, Series, Study, Table

HOSTILE = (
    '</title></pre></svg><script>document.title="run"</script><img src="//example.invalid/x">'
    '" onfocus="x ]]> &amp; | [a](//example.invalid) ``` $\\bad{$ $\\text{<img src=x>}$'
    "\x00\x1b[31m\u202e\ud800\n# " + "w" * 90
)
# id, name, topic, the results that it uses
PAPER = """
2.2 reconstruction_cost cost
3.1 rgd_global global 4.1 4.4 4.5 split
3.2 rgn_global global 4.2 4.4 4.5 split
3.3 regularized_rgn global 3.2 4.2 5.7 5.5
3.4 necessary_scales global B.1
4.1 linear_rate local 5.1 5.4 5.5 5.6 5.7
4.2 quadratic_rate local 5.2 5.3 5.4 7.1 7.3 7.4 7.5 7.6
4.3 sharp_spectral initialisation 6.1 6.2 6.3
4.4 initialisation initialisation 4.3 5.1
4.5 stopping_rule initialisation 4.4 4.3 B.1
5.1 current_incoherence geometry
5.2 normal geometry 5.1
5.3 population_exact geometry 5.1
5.4 graph_correction geometry 5.1 5.2 5.3
5.5 normal_frobenius geometry 5.3
5.6 isometry sampling B.1
5.7 transfer sampling 5.6 5.1
6.1 concentration initialisation B.1
6.2 reconstruction initialisation
6.3 approximation initialisation 6.2
7.1 all_isometries leave_one_out 5.6 B.1
7.2 degree leave_one_out B.1
7.3 loo_probability leave_one_out E.2 7.2 B.1
7.4 conditioning leave_one_out 7.1 7.2 5.7 5.1
7.5 proximity leave_one_out 7.4 7.3 E.1 E.3 E.4 5.2
7.6 two_bases leave_one_out C.1 5.3 5.4
B.1 bernstein sampling
C.1 factor_motion geometry 5.1
E.1 weighted_products leave_one_out 7.2
E.2 conditional_row leave_one_out B.1
E.3 normal_motion leave_one_out E.1 C.1 5.2
E.4 tangent_transport leave_one_out E.1 C.1
F.1 complexity cost 2.2 3.1 3.2
split sample_split sampling
"""
FORMULAS = [
    r"\|\mathcal P_{T_X^\perp}(X_\star - X)\|_\sharp \le "
    r"\frac{16}{3}\frac{\|X - X_\star\|_\sharp^2}{\sigma_r}",
    r"\max\{\|U\|_{2,\infty}, \|V\|_{2,\infty}\} \le 2\sqrt{\frac{\mu r}{n}}, \qquad "
    r"\operatorname{rank}(X) = r, \qquad K = \lceil \log_4 (8 \kappa) \rceil",
    r"\left\| \mathcal{P}_T - p^{-1} \mathcal P_T \mathcal P_\Omega \mathcal P_T "
    r"\right\|_{\mathrm{op}} \le C \sqrt{\frac{\mu r \log n}{np}} + \tfrac{1}{16} e^{-t}",
    r"\begin{aligned} \|X_{k+1} - X_\star\|_F &\le \bigl(\tfrac38\bigr)^k \sigma_r \\ "
    r"\mathbb P(\widehat X \ne X) &\le \sum_{i=1}^n |a_i| \end{aligned}",
]
STATEMENT = (
    r"Let $X_\star \in \mathbb R^{n \times n}$ be $\mu$-incoherent of rank $r$, and suppose that "
    r"$p \ge 2^{15} \mu r \log(n)/n$ and $\|X - X_\star\|_\sharp \le \sigma_r/8$. Then"
    f"$${FORMULAS[0]}$$ and, with probability at least $1 - n^{{-10}}$, $${FORMULAS[1]}.$$"
)
FINDING = (
    r"The hypothesis $p \ge 2^{15} \mu r \log(n)/n$ is empty until $n$ is about 425,000. "
    "A constant some thousand times smaller was enough at every size that was tried."
)


def make_check(name: str, kind: str = "search", seed: int = 0, **changes) -> CheckResult:
    rng = np.random.default_rng(seed)
    top = float(rng.choice([1.0, 0.003, *rng.uniform(0.05, 1, 6)]))
    fields = {
        "evidence": "as-stated",
        "verdict": "pass",
        "reason": "No counterexample in 1,000 cases.",
        "description": "The normal part of the error is at most a multiple of its square.",
        "formula": FORMULAS[seed % len(FORMULAS)],
        "cases": 1000,
        "control": "rejected",
        "control_description": "A truncated SVD in place of the retraction.",
        "control_reason": "A counterexample with ratio 3.2.",
        "seconds": 1.3,
    }
    if kind in ("search", "probability"):
        ratios = rng.beta(2, 3, 500)
        fields |= {
            "worst_ratio": top,
            "samples": Samples(values=list(ratios / ratios.max() * top)),
            "worst": WorstCase(
                sides=Sides(left=0.031 * top, right=0.031, rounding=3e-15),
                summary="n = 12, r = 3, mu = 1.9, kappa = 1e4",
                file=f"cases/{seed}-{name}.npz",
            ),
        }
    if kind == "probability":
        sizes = [f"n = {n}, r = 2, kappa = 10" for n in (256, 512)]
        fields |= {
            "evidence": "calibrated",
            "reason": "No failure in 500 trials.",
            "cases": 500,
            "estimate": 0.0,
            "interval": (0.0, 0.0073),
            "accept": (0.0, 0.1),
            "sizes": [SizeSummary(label=s, trials=250, facts={"p": 0.4, "q": 0.05}) for s in sizes],
            "calibration": Calibration(
                symbol="C", paper="2^15", interval=(6.7, 8), used=12, sizes=sizes, trials=400
            ),
        }
    if kind in ("exponent", "average"):
        x = np.repeat(2.0 ** np.arange(7, 12), 20)
        y = np.exp(rng.normal(0, 0.1, x.size)) * (x**-0.5 if kind == "exponent" else 1)
        centre = -0.5 if kind == "exponent" else 1.0
        fields |= {
            "evidence": "scaling",
            "reason": "The interval lies inside the accepted range.",
            "cases": x.size,
            "estimate": centre + 0.004,
            "interval": (centre - 0.02, centre + 0.028),
            "accept": (centre - 0.15, centre + 0.15),
            "samples": Samples(values=list(y), x=list(x), x_label="n", y_label="deviation"),
        }
    return CheckResult(name=name, kind=kind, **(fields | changes))


def make_claim(id_: str, *checks: CheckResult, **changes) -> ClaimResult:
    fields = {
        "name": "normal",
        "verdict": worst_verdict(check.verdict for check in checks),
        "topic": "geometry",
        "label": f"Lemma {id_}",
        "title": "Quadratic normal component",
        "plain": "Near the target, the part of the error that no tangent step can reach is tiny.",
        "statement": STATEMENT,
        "tested": r"Sizes $n$ from 2 to 40, with errors on the boundary of the ball.",
        "command": f"mcverify verify {id_} --profile quick --seed 0",
    }
    return ClaimResult(id=id_, checks=list(checks), **(fields | changes))


def make_results(*claims: ClaimResult, **changes) -> Results:
    fields = {
        "profile": "quick",
        "seed": 0,
        "solver": "reference",
        "environment": {"mcverify": "0.1.0", "commit": "0123abc", "numpy": "2.4.6"},
        "command": "mcverify verify --profile quick --seed 0",
        "started": "2026-01-05T10:00:00+00:00",
        "seconds": 312.0,
    }
    return Results(claims=list(claims), **(fields | changes))


def failed_check(name: str = "sharp-bound", **changes) -> CheckResult:
    worst = WorstCase(
        sides=Sides(left=0.0527, right=0.031), summary="n = 2, r = 1", file=f"cases/{name}.npz"
    )
    fields = {
        "verdict": "fail",
        "reason": "A counterexample has ratio 1.7.",
        "failures": 12,
        "worst_ratio": 1.7,
        "samples": Samples(values=list(np.linspace(0, 1.1, 50) ** 3)),
        "worst": worst,
    }
    return make_check(name, **(fields | changes))


def with_curves(*runs: tuple[list, list]) -> CheckResult:
    """Each run is the logarithms of its values and of its bounds."""
    curves = [
        Curve(steps=range(len(ys)), log10_value=ys, log10_bound=bounds, trial=k, size="n=100")
        for k, (ys, bounds) in enumerate(runs)
    ]
    chart = Chart(x_label="iteration", y_label="error", caption="Under $(3/8)^k$.")
    return make_check("rate", "probability", chart=chart, curves=curves)


def passing_run() -> Results:
    """34 results of the paper with 111 checks, and 20 properties."""
    claims = []
    for index, line in enumerate(PAPER.strip().splitlines()):
        id_, name, topic, *uses = line.split()
        exact = topic in ("geometry", "leave_one_out")
        kinds = ["search"] * 3 if exact else ["probability", "exponent", "average"]
        kinds += ["search"] * (index % 4 == 0)
        names = ["sharp-bound", "row-norms", "frobenius-bound", "identity"]
        checks = [
            make_check(names[k], kind, 5 * index + k, identity=k == 3)
            for k, kind in enumerate(kinds)
        ]
        title = name.replace("_", " ").capitalize()
        findings = [FINDING] if index % 7 < 3 else []
        claims.append(
            make_claim(
                id_, *checks, name=name, title=title, topic=topic, uses=uses, findings=findings
            )
        )
    for index in range(20):
        name, check = f"invariance_{index}", make_check("holds", "probability", 500 + index)
        check.calibration, check.evidence = None, "as-stated"
        claims.append(make_claim(name, check, name=name, topic="properties", label="Property"))
    return make_results(*claims)


def failing_run() -> Results:
    """Every verdict, a failure that spreads, and a premise that was not run."""
    crash = CheckResult(
        name="contraction",
        kind="probability",
        evidence="calibrated",
        verdict="error",
        reason="The solver raised LinAlgError: Singular matrix",
        blame="solver",
        traceback='Traceback (most recent call last):\n  File "<solver>", line 3\nLinAlgError',
    )
    unsure = make_check("tail", "probability", verdict="inconclusive", interval=(0.04, 0.16))
    return make_results(
        make_claim("5.1", make_check("rows")),
        make_claim("5.2", make_check("core"), failed_check(), uses=["5.1"]),
        make_claim("5.4", failed_check("correction"), uses=["5.2"]),
        make_claim("4.2", make_check("order", "exponent"), uses=["5.4", "5.2", "7.1"]),
        make_claim("4.1", crash, uses=["5.1", "5.6"], topic="local", deferred=["large-n"]),
        make_claim("5.6", unsure, topic="sampling"),
        make_claim("E.4", failed_check("transport", known="False at $r = 1$."), findings=[FINDING]),
        make_claim("F.1", reason="The solver is a plain function.", topic="cost"),
    )


def hostile_run() -> Results:
    """Markup, control characters and a long word in every string."""
    text = HOSTILE
    words = dict.fromkeys(["reason", "description", "formula", "known", "traceback"], text)
    check = make_check(text, "probability", verdict="fail", control_description=text, **words)
    check.worst = WorstCase(sides=Sides(left=None, right=1, label=text), summary=text, file=text)
    check.samples.y_label = check.sizes[0].label = check.calibration.symbol = text
    check.chart = Chart(x_label=text, y_label=text, caption=text, bound_label=text)
    check.curves = [Curve(steps=[0], log10_value=[0], log10_bound=[1], run=text, size=text)]
    fields = ["name", "topic", "label", "title", "plain", "statement", "tested", "command"]
    words = dict.fromkeys(fields, text)
    claims = [
        make_claim(id_, check, failed_check(reason=text), findings=[text], uses=uses, **words)
        for id_, uses in ((text, ["../../x"]), ("../../x", [text, text + "?"]))
    ]
    return make_results(*claims, solver=text, profile=text, command=text, environment={text: text})


def hostile_study() -> Study:
    text = HOSTILE
    figure = Figure(title=text, caption=text, x_label=r"$\bad{$<b>", y_label=text)
    figure.series = [Series(label=text, x=[1, 2], y=[1, 2])]
    return Study(
        group="mutants",
        verdict="fail",
        findings=[Finding(statement=text, verdict="fail", detail=text)],
        tables=[Table(title=text, columns=[text], rows=[[text, text]])],
        figures=[figure],
        **dict.fromkeys(["name", "title", "summary", "method", "command"], text),
    )


def experiment(name: str = "convergence") -> Study:
    steps = np.arange(40.0)
    curves = [
        Series(label=label, x=list(steps), y=list(y), low=list(y / 4), high=list(y * 4))
        for label, y in (("RGD", 0.5**steps), ("RGN", np.maximum(0.1**steps, 1e-15)))
    ]
    bound = Series(label="rate 3/8", x=[0, 30], y=[1, 0.375**30], style="reference")
    ranks, samples = list(range(2, 22, 2)), list(range(10, 90, 5))
    recovered = [
        [None if m < r else float(np.clip((m - 2 * r - 5) / 8, 0, 1)) for r in ranks]
        for m in samples
    ]
    return Study(
        name=name,
        group="experiments",
        title=name.capitalize(),
        verdict="pass",
        summary="Both methods reach rounding level, at a rate that does not depend on kappa.",
        method="Ten seeds at n = 1000, r = 10 and p = 0.2.",
        command=f"mcverify experiments {name}",
        findings=[
            Finding(statement="RGD is linear.", verdict="pass", estimate=0.5, interval=(0.4, 0.6))
        ],
        figures=[
            Figure(
                title="Error against iterations",
                caption="Medians, with the range of ten seeds.",
                x_label="iteration",
                y_label="relative error",
                y_log=True,
                series=[*curves, bound],
            ),
            Figure(
                title="Recovery",
                x_label="rank r",
                y_label="samples m / n",
                heatmap=Heatmap(label="fraction recovered", x=ranks, y=samples, z=recovered),
                series=[Series(label="m = (2r + 9) n", x=[2, 20], y=[13, 49], style="reference")],
            ),
        ],
    )


def all_studies() -> list[Study]:
    faults = Table(
        title="Seeded faults",
        columns=["Fault", "Part", "Caught by"],
        rows=[[f"fault {k}", "retraction", "5.3, 5.4, 4.2"] for k in range(12)],
    )
    return [
        *(experiment(f"experiment-{k}") for k in range(6)),
        Study(
            name="mutants",
            group="mutants",
            title="Seeded solver faults",
            verdict="pass",
            summary="All 12 faults were caught.",
            tables=[faults],
        ),
        Study(
            name="comparison",
            group="comparison",
            title="This run against the baseline",
            verdict="pass",
            summary="Unchanged.",
        ),
    ]


def save_cases(folder: Path, results: Results) -> None:
    (folder / "cases").mkdir(parents=True, exist_ok=True)
    for claim in results.claims:
        for check in claim.checks:
            if check.worst is not None:
                (folder / check.worst.file).write_bytes(b"case")
