"""Benchmarks run on one thread, by processor time, and print their figures at the end."""

import time

import pytest
from threadpoolctl import threadpool_limits

_FIGURES = pytest.StashKey[list[str]]()


@pytest.fixture(autouse=True)
def _one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture
def report(request, benchmark):
    """Keep named figures, for the summary and for `--benchmark-json`."""

    def record(**figures):
        benchmark.extra_info.update(figures)
        shown = ", ".join(f"{name} = {value:.3g}" for name, value in figures.items())
        request.config.stash.setdefault(_FIGURES, []).append(f"{request.node.name}: {shown}")

    return record


@pytest.fixture
def side_by_side(benchmark):
    """The least processor time of each task. They take turns, so all meet the same load."""

    def measure(*tasks, rounds=7):
        times = [[] for _ in tasks]

        def run(index):
            start = time.process_time()
            tasks[index]()
            times[index].append(time.process_time() - start)

        def others():
            for index in range(1, len(tasks)):
                run(index)

        benchmark.pedantic(lambda: run(0), setup=others, rounds=rounds)
        return [min(taken) for taken in times]

    return measure


def pytest_terminal_summary(terminalreporter, config):
    if figures := config.stash.get(_FIGURES, []):
        terminalreporter.section("figures")
        for line in figures:
            terminalreporter.line(line)
