"""Section 8's second experiment: how often RGD and RGN recover a matrix, by rank and samples."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mcverify.harness.evidence.job import Settings
from mcverify.harness.evidence.seeds import derive
from mcverify.harness.formats.studies import Study
from mcverify.harness.running.scheduling import Plan, Task, gather
from mcverify.studies.experiments._phase_study import Grid, Reruns, above_line, study
from mcverify.studies.experiments._phase_trials import CONTENDERS, Trial, trials

_PAPER = Grid(500, range(2, 31, 2), range(4, 85, 4), trials=30, reruns=20)
GRIDS = {
    "quick": Grid(500, (2, 6, 10, 14, 26), range(4, 85, 8), trials=3, reruns=2),
    "standard": _PAPER,
    "deep": Grid(_PAPER.n, _PAPER.ranks, _PAPER.per_row, trials=100, reruns=150),
}
_NEAR_LINE = 0.25


def plan(settings: Settings) -> Plan[Study]:
    grid = GRIDS[settings.profile.name]
    asker = _Asker(grid, settings)
    done = yield from asker.everything()
    reruns = yield from gather([asker.reruns(done, method) for method in CONTENDERS])
    return study(grid, done, dict(zip(CONTENDERS, reruns, strict=True)))


@dataclass(frozen=True)
class _Asker:
    grid: Grid
    settings: Settings

    def everything(self) -> Plan[list[Trial]]:
        tasks = []
        indices = list(range(self.grid.trials))
        for rank, per_row in self.grid.cells():
            batch = max(1, min(10, 40 // rank))  # a few seconds' work
            for first in indices[::batch]:
                tasks.append(self._task(rank, per_row, indices[first : first + batch], CONTENDERS))
        return (yield from _collect(tasks))

    def reruns(self, done: list[Trial], method: str) -> Plan[Reruns]:
        """Samples solved again: without the early endings, and from the spectral start."""
        line, size = CONTENDERS[method].line, self.grid.reruns
        # An early ending is likeliest to be wrong, and matters most, near the transition.
        near = [one for one in done if abs(one.per_row / line(one.rank) - 1) <= _NEAR_LINE]
        given_up = [one for one in near if one.endings[method] == "given up"]
        recovered = [one for one in near if one.recovered(method)]
        relapsed = [
            one
            for one in above_line(done, method)
            if one.lost_directions and not one.recovered(method)
        ]
        results = yield from gather(
            [
                self._again(given_up, size, method, early=False),
                self._again(recovered, size // 2, method, early=False),
                self._again(relapsed, size, method, spectral=True),
            ]
        )
        return Reruns(*results)

    def _again(self, pool: list[Trial], size: int, method: str, **how: bool) -> Plan[list[Trial]]:
        def lot(one: Trial) -> int:
            return derive(self.settings.seed, "rerun", method, one.rank, one.per_row, one.index)

        chosen = sorted(pool, key=lot)[:size]
        tasks = [self._task(one.rank, one.per_row, [one.index], [method], **how) for one in chosen]
        return (yield from _collect(tasks))

    def _task(
        self, rank: int, per_row: int, indices: list[int], methods: Iterable[str], **how: bool
    ) -> Task:
        cell = {"seed": self.settings.seed, "n": self.grid.n, "rank": rank, "per_row": per_row}
        arguments: dict[str, Any] = {**cell, "indices": indices, "methods": list(methods), **how}
        return Task(trials, arguments, self.settings.profile.time_limit)


def _collect(tasks: list[Task]) -> Plan[list[Trial]]:
    batches = yield tasks
    return [Trial.model_validate(one) for batch in batches for one in batch.value]
