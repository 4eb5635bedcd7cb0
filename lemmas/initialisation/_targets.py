"""The two families of targets on which the starts are tried."""

from mcverify.harness import Size, Trial
from mcverify.theory.blocks import block_target
from mcverify.theory.targets import Target

BLOCKS = "blocks"
# The multiscale start is most at risk while a direction of the target lies below its threshold.
CALIBRATION_SIZES = [Size(128, r=2, kappa=10), Size(128, r=2, kappa=100, variant=BLOCKS)]


def blocks(trial: Trial) -> Target:
    """Theorem 3.4's matrix. Each direction is as concentrated as incoherence allows."""
    size = trial.size
    target = block_target(size.n, size.r, round(size.n / (size.mu * size.r)), size.kappa)
    trial.rounding = target.rounding
    return target


def target_of(trial: Trial) -> Target:
    """A random target, unless the size's variant asks for blocks."""
    return blocks(trial) if BLOCKS in trial.size.variant else trial.target()
