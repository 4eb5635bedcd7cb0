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


PREPARED = []


@claim.shared_trial([Size(100), Size(1000, tolerance=0.3)])
def toss(trial, solver):
    PREPARED.append(trial.size.n)
    return trial, trial.rng.random()


@claim.with_high_probability(toss, "", control=ALWAYS_FAILS)
def first_look(tossed, solver):
    trial, value = tossed
    return Bound(value * trial.rng.random(), 1)


@claim.with_high_probability(toss, "", control=ALWAYS_FAILS)
def second_look(tossed, solver):
    trial, value = tossed
    return Bound(value * trial.rng.random(), 2)


@claim.with_high_probability([*[Size(n) for n in range(2, 9)], Size(9)], "", control=ALWAYS_FAILS)
def often_at_one_size_of_eight(trial, solver):
    return Bound(trial.rng.random(), 0.8 if trial.size.n == 9 else 1)


@claim.with_high_probability(SIZES, "", control=ALWAYS_FAILS)
def cannot_fail_at_one_size(trial, solver):
    return Bound(0.5 * (trial.size.n == 100), 1)


@claim.average(SIZES, "", within=(1.5, 2.5), y="y", control=ALWAYS_FAILS)
def right_only_on_average(trial, solver):
    return (1 if trial.size.n == 100 else 3) + 0.01 * trial.rng.standard_normal()


@claim.retired("gone")
def gone(trial, solver):
    return Bound(trial.size.n, 200)
