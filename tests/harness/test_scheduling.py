import pytest

from mcverify.harness.running.scheduling import Task, execute, gather
from mcverify.harness.running.workers import InProcess


def two_rounds(name, log):
    for step in range(2):
        log.append(name)
        (done,) = yield [Task(dict, {name: step}, 1)]
    return done.value


@pytest.mark.parametrize(("at_once", "order"), [(None, "abab"), (1, "aabb")])
def test_plans_under_way_can_be_limited(at_once, order):
    log = []
    results = dict(execute([two_rounds(name, log) for name in "ab"], InProcess(), at_once))
    assert results == {0: {"a": 1}, 1: {"b": 1}}
    assert "".join(log) == order


def test_gathered_plans_get_their_own_results():
    plan = gather([two_rounds(name, []) for name in "ab"])
    assert list(execute([plan], InProcess())) == [(0, [{"a": 1}, {"b": 1}])]
