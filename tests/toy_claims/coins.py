from mcverify.harness import Bound, Claim, Constant, Control, Size

claim = Claim("T.2", title="Coins", plain="", statement="", tested="")
SIZES = [Size(100), Size(1000)]
ALWAYS_FAILS = Control.tightened(1e-9)


@claim.with_high_probability(SIZES, "", control=ALWAYS_FAILS)
def never_fails(trial, solver):
    return Bound(trial.rng.random(), 1)


@claim.with_high_probability(SIZES, "", control=ALWAYS_FAILS)
def fails_at_one_size(trial, solver):
    return Bound(trial.size.n * (1 + trial.rng.random()), 500)


@claim.with_high_probability(SIZES, "", control=ALWAYS_FAILS)
def borderline(trial, solver):
    return Bound(trial.rng.random(), 0.88)


@claim.with_high_probability(SIZES, "", control=ALWAYS_FAILS)
def condition_never_met(trial, solver):
    return None


@claim.with_high_probability(SIZES, "", control=ALWAYS_FAILS, always=True)
def must_always_hold(trial, solver):
    return Bound(trial.rng.random(), 0.88)


@claim.with_high_probability([Size(100, rate=0.9)], "", control=ALWAYS_FAILS)
def trivial_rate(trial, solver):
    return Bound(trial.rate, 1)


@claim.with_high_probability([Size(100, since="standard")], "", control=ALWAYS_FAILS)
def later(trial, solver):
    return Bound(0.5, 1)


@claim.with_high_probability(SIZES, "", control=ALWAYS_FAILS, constant=Constant("C", "?", SIZES))
def uncalibrated(trial, solver):
    """Fails with probability exp(-C / 4): one time in ten at C = 9.21."""
    return Bound(4 * trial.rng.exponential(), trial.constant)


def noisy_power(trial, power):
    return trial.size.n, trial.size.n**power * (1 + 0.05 * trial.rng.standard_normal())


LINEAR = {"within": (0.8, 1.2), "x": "n", "y": "y", "control": Control("rival", within=(1.8, 2.2))}


@claim.exponent(SIZES, "", **LINEAR)
def linear(trial, solver):
    return noisy_power(trial, 1)


@claim.exponent(SIZES, "", **LINEAR)
def not_linear(trial, solver):
    return noisy_power(trial, 1.5)


@claim.average(SIZES, "", within=(1.9, 2.1), y="y", control=Control("rival", within=(-99, -98)))
def too_noisy(trial, solver):
    return 2 + 3 * trial.rng.standard_normal()
