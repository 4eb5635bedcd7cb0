"""The dependency graph: what it concludes, and that it can be read."""

from itertools import combinations

from report.synthetic import failed_check, failing_run, make_check, make_claim, passing_run

from mcverify.report.dependencies import Dependencies
from mcverify.report.graph import draw_graph
from mcverify.report.layout import lay_out


def test_implied_arrows_are_left_out():
    edges = Dependencies(failing_run().claims).essential_edges()
    assert {("5.2", "5.4"), ("5.4", "4.2"), ("7.1", "4.2")} <= set(edges)
    assert ("5.2", "4.2") not in edges


def test_a_failure_reaches_through_a_pass_and_a_known_one_hides_no_root():
    dependencies = Dependencies(
        [
            make_claim("last", failed_check(), uses=["middle"]),
            make_claim("middle", make_check("a"), uses=["first"]),
            make_claim("first", failed_check(), uses=["known"]),
            make_claim("known", failed_check(known="false")),
        ]
    )
    assert list(filter(dependencies.is_likely_root, dependencies.premises)) == ["first"]
    assert list(filter(dependencies.is_undermined, dependencies.premises)) == ["middle"]


def test_a_cycle_is_drawn_without_its_closing_arrow():
    claims = [make_claim("a", uses=["b", "a"]), make_claim("b", uses=["a"])]
    assert len(draw_graph(["a", "b"], Dependencies(claims)).arrows) == 1


def test_the_whole_paper_fits_a_screen_without_overlap():
    graph = draw_graph([], Dependencies(passing_run().claims))
    assert len(graph.nodes) == 34
    assert graph.width < 1216
    assert graph.height < 700
    from_top = sorted(graph.nodes, key=lambda node: node.y)
    assert all(a.x != b.x or a.y + a.height < b.y for a, b in combinations(from_top, 2))
    assert all(graph.nodes[arrow.tail].x < graph.nodes[arrow.head].x for arrow in graph.arrows)


def test_needless_crossings_are_undone():
    edges = [("a", "z"), ("b", "y"), ("c", "x")]
    places = lay_out(dict.fromkeys("abcxyz", 10), edges, lane_height=2).nodes
    assert [places[tail][1] for tail, _ in edges] == [places[head][1] for _, head in edges]
