import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

from optimizer import NetworkError, complete, failing, line, metropolis, ring, rotating, solve, star

ONE_WAY = (np.eye(4) + np.roll(np.eye(4), 1, axis=1)) / 2
PAIRS = np.kron(np.eye(2), complete(2))


@pytest.mark.parametrize("agents", [1, 2, 3, 6])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (ring, nx.cycle_graph),
        (line, nx.path_graph),
        (complete, nx.complete_graph),
        (star, lambda agents: nx.star_graph(agents - 1)),
    ],
)
def test_a_named_graph_has_the_links_of_its_networkx_namesake(ours, theirs, agents):
    weights, own = ours(agents), np.eye(agents, dtype=bool)
    assert ((weights > 0) == (nx.to_numpy_array(theirs(agents)) > 0) | own).all()
    assert_allclose([weights.sum(axis=0), weights.sum(axis=1)], 1)


def test_numbered_nodes_are_the_agents_of_those_numbers():
    assert_allclose(3 * metropolis(nx.Graph([(2, 1), (2, 0)])), [[2, 0, 1], [0, 2, 1], [1, 1, 1]])


def test_links_fail_at_the_given_rate():
    schedule = failing(complete(6), 0.3, seed=1)
    assert np.mean([schedule(t)[np.triu_indices(6, 1)] == 0 for t in range(300)]) == pytest.approx(
        0.3, abs=0.02
    )


def test_a_rotating_line_is_connected_only_over_its_period():
    schedule = rotating(line(7), 3)
    assert not nx.is_connected(nx.Graph(schedule(4) + schedule(5)))
    assert nx.is_connected(nx.Graph(schedule(4) + schedule(5) + schedule(6)))


@pytest.mark.parametrize(
    "weights",
    [star(4), nx.path_graph("abcd"), failing(ring(4), 0.5), rotating(line(4), 3), lambda t: ONE_WAY],
    ids=["star", "networkx", "failing", "rotating", "directed"],
)
def test_the_optimum_is_found_over_any_kind_of_network(published, weights):
    problem = published["hs43"]
    assert max(problem.errors(solve(problem.agents, 1500, weights=weights).solution)) < 1e-3


@pytest.mark.parametrize("weights", [ONE_WAY, lambda t: ONE_WAY], ids=["fixed", "scheduled"])
def test_each_link_carries_one_message_an_exchange(published, weights):
    assert solve(published["hs43"].agents, 10, weights=weights, exchanges=3).messages == 10 * 3 * 4


@pytest.mark.parametrize("method", ["paper", "distributed"])
@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (np.tile([0.4, 0.2, 0.2, 0.2], (4, 1)), "not doubly stochastic: column 0 adds up to 1.6"),
        (lambda t: ring(4) * (1 if t < 3 else 2), r"W\(3\) is not doubly stochastic: row"),
        (2 * np.eye(4) - ring(4), "has the entry -0.33"),
        (np.full((4, 4), np.nan), "has the entry nan"),
        (ring(3), "but there are 4 agents"),
        ("ring", "not a matrix"),
        (PAIRS, r"not connected: agents \[2, 3\]"),
        (lambda t: PAIRS, r"not connected from t = 0 to 999: agents \[2, 3\]"),
        (nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 0)]), "undirected"),
    ],
)
def test_weights_that_break_assumption_3_are_refused(published, method, weights, cause):
    with pytest.raises(NetworkError, match=cause):
        solve(published["hs43"].agents, 5, method=method, weights=weights)


def test_a_graph_that_falls_apart_later_is_refused(published):
    with pytest.raises(NetworkError, match="not connected from t = 1000"):
        solve(published["hs43"].agents, 50, weights=lambda t: ring(4) if t < 9 else PAIRS, exchanges=100)


def test_weights_that_only_pass_estimates_round_are_refused(published):
    with pytest.raises(NetworkError, match="positive diagonal"):
        solve(published["hs43"].agents, weights=np.roll(np.eye(4), 1, axis=1))
