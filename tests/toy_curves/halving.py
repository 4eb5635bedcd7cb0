from mcverify.harness import Bound, Chart, Claim, Control, Point, Size

claim = Claim("C.9", title="Halving", plain="", statement="", tested="")
SIZES = [Size(100), Size(1000)]
CHART = Chart(x_label="step", y_label="error", caption="")
CONTROL = Control.tightened(1e-9)


@claim.shared_trial(SIZES)
def errors(trial, solver):
    return trial.rng.uniform(0.1, 0.5, 5).cumprod()


def at_rate(errors, rate):
    for k, error in enumerate(errors, 1):
        yield Bound(error, rate**k, points=[Point.of(k, error, rate**k, unit=3)])


@claim.with_high_probability(errors, "", control=CONTROL, chart=CHART)
def drawn(errors, solver):
    return at_rate(errors, 0.5)


@claim.with_high_probability(errors, "", control=CONTROL)
def plain(errors, solver):
    return [Bound(error, 0.5**k) for k, error in enumerate(errors, 1)]


@claim.with_high_probability(errors, "", control=CONTROL, chart=CHART)
def too_fast(errors, solver):
    return at_rate(errors, 0.05)
