from mcverify.harness import Bound, Claim, Control, Size


def passing(key):
    claim = Claim(key, title="A toy", plain="", statement="", tested="")

    @claim.with_high_probability([Size(100)], "", control=Control.tightened(1e-9))
    def holds(trial, solver):
        return Bound(trial.rng.random(), 1)

    return claim
