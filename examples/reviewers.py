"""A reviewer assignment: conflicts, minimum loads, corrected scores, and a withdrawal."""

import random
from collections.abc import Iterator

import matchstore

rng = random.Random(1)
papers = {f"paper-{n}": set(rng.sample(range(12), 3)) for n in range(20)}
reviewers = {f"reviewer-{n}": set(rng.sample(range(12), 4)) for n in range(18)}


def scores() -> Iterator[tuple[str, str, float]]:
    """Yield every affinity, as a scoring service would: it knows nothing of the chair's work."""
    for paper, topics in papers.items():
        for reviewer, expertise in reviewers.items():
            yield paper, reviewer, len(topics & expertise) / 3


with matchstore.open("conference.db") as store:
    # A paper needs 3 reviewers, and a reviewer gets from 2 to 4 papers.
    reviews = store.session("reviews", mode="assignment", capacity=(3, 4), minimum=(3, 2))
    reviews.replace_edges(scores())
    first = reviews.matching()
    print(f"{len(first)} reviews, with a total affinity of {first.total_weight:.2f}")
    reviews.set_inertia(0.4)  # once it is published, a review moves only for a clear gain

    reviews.forbid("paper-0", first.mates("paper-0")[0])  # a conflict of interest
    reviews.add_vertex("reviewer-1", capacity=2)  # a lighter load
    reviews.add_vertex("reviewer-7", capacity=0)  # a withdrawal
    reviews.hold("paper-2", "reviewer-3")  # the chair's choice

    # An author corrects the topics. Importing all scores again undoes none of those decisions.
    papers["paper-4"] = {0, 1, 2}
    receipt = reviews.replace_edges(scores())
    changed = receipt.events_by_op["weigh"]
    print(f"Scores changed: {changed}. Reviews moved: {len(receipt.unmatched)}.")
    print("paper-2:", *reviews.mates("paper-2"))

    # A branch answers "what if?", without changing the real assignment.
    trial = reviews.branch("what if")
    moved = trial.remove_vertex("reviewer-5")
    loss = (reviews.status().total_weight or 0) - (trial.status().total_weight or 0)
    print(f"Without reviewer-5, {len(moved.matched)} reviews move, at a loss of {loss:.2f}")
    trial.drop()

    assert reviews.matching(at=first.index) == first  # past answers never change
    print("Short of their minimum:", *reviews.waiting(short=True) or ["nobody"])
    print("With unused capacity:", *reviews.waiting(side="right"))
