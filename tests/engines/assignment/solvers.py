"""Two static solvers. Each returns the optimal (pairs, total weight), without holds."""

from collections import Counter

from ortools.graph.python.min_cost_flow import SimpleMinCostFlow


def objective(goal, size, total):
    """Return the value that `goal` maximises."""
    return {"heaviest": (size, total), "lightest": (size, -total), "profit": (0, total)}[goal]


def brute_force(goal, weights, capacities):
    """Try every subset of the edges, using Python's exact integers."""
    edges, used = list(weights), Counter()

    def best_from(i, size, total):
        if i == len(edges):
            return size, total
        u, v = edges[i]
        options = [best_from(i + 1, size, total)]
        if used[u] < capacities[u] and used[v] < capacities[v]:
            used.update((u, v))
            options.append(best_from(i + 1, size + 1, total + weights[u, v]))
            used.subtract((u, v))
        return max(options, key=lambda option: objective(goal, *option))

    return best_from(0, 0, 0)


def minimum_cost_flow(goal, weights, capacities):
    if not weights:
        return 0, 0
    flow, source, sink = SimpleMinCostFlow(), len(capacities), len(capacities) + 1
    sign = 1 if goal == "lightest" else -1
    add = flow.add_arc_with_capacity_and_unit_cost
    arcs = {add(u, v, 1, sign * weight): weight for (u, v), weight in weights.items()}
    for u in {u for u, _ in weights}:
        add(source, u, min(capacities[u], len(weights)), 0)
    for v in {v for _, v in weights}:
        add(v, sink, min(capacities[v], len(weights)), 0)
    if goal == "profit":
        add(source, sink, len(weights), 0)
    flow.set_node_supply(source, len(weights))
    flow.set_node_supply(sink, -len(weights))
    assert flow.solve_max_flow_with_min_cost() == flow.OPTIMAL
    chosen = [weight for arc, weight in arcs.items() if flow.flow(arc)]
    return len(chosen), sum(chosen)
