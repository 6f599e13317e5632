"""A reviewer assignment: three reviewers per paper, and the cost of a withdrawal."""

import random

import matchstore

rng = random.Random(1)
papers = {f"paper-{n}": set(rng.sample(range(12), 3)) for n in range(20)}
reviewers = {f"reviewer-{n}": set(rng.sample(range(12), 4)) for n in range(18)}

with matchstore.open("conference.db") as store:
    # A paper has up to 3 reviewers, and a reviewer up to 4 papers.
    reviews = store.session("reviews", mode="assignment", capacity=(3, 4))
    reviews.add_edges(
        (paper, reviewer, len(topics & expertise) / 3)
        for paper, topics in papers.items()
        for reviewer, expertise in reviewers.items()
    )
    first = reviews.matching()
    print(f"{len(first)} reviews, with a total affinity of {first.total_weight:.2f}")

    reviews.remove("paper-0", first.mates("paper-0")[0])  # a conflict of interest
    reviews.add_vertex("reviewer-1", capacity=2)  # a lighter load
    reviews.hold("paper-2", "reviewer-3")  # the chair's choice
    print("paper-2:", *reviews.mates("paper-2"))

    # A branch answers "what if?", without changing the real assignment.
    trial = reviews.branch("what if")
    moved = trial.remove_vertex("reviewer-5")
    loss = (reviews.status().total_weight or 0) - (trial.status().total_weight or 0)
    print(f"Without reviewer-5, {len(moved.matched)} reviews move, at a loss of {loss:.2f}")
    trial.drop()

    assert reviews.matching(at=first.index) == first  # past answers never change
    print("With unused capacity:", *reviews.waiting())
