"""How hard a run tries."""

from dataclasses import dataclass

from mcverify.harness.formats.sizes import ProfileName


@dataclass(frozen=True)
class Profile:
    name: ProfileName
    tolerance: float  # the failure probability that a Monte Carlo check must rule out
    examples: int  # Hypothesis cases per deterministic check
    evaluations: int  # cases that the optimiser may try after that
    repeats: int  # multiplies the trials of a scaling check
    time_limit: float  # seconds for one batch

    def includes(self, other: str) -> bool:
        """Whether this profile is at least as thorough as the named one."""
        return list(PROFILES).index(other) <= list(PROFILES).index(self.name)


PROFILES: dict[str, Profile] = {
    "quick": Profile("quick", 0.10, examples=150, evaluations=0, repeats=1, time_limit=600),
    "standard": Profile(
        "standard", 0.02, examples=800, evaluations=1500, repeats=3, time_limit=3600
    ),
    "deep": Profile("deep", 0.005, examples=8000, evaluations=30000, repeats=10, time_limit=36000),
}
