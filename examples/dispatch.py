"""A dispatch loop: cabs move, riders arrive, and offers are accepted or declined."""

import math
import random

import matchstore

RANGE = 3.0  # km
rng = random.Random(1)
Place = tuple[float, float]
riders: dict[str, Place] = {}  # the positions that the phones report
cabs: dict[str, Place] = {}


def drive(cab: str) -> list[tuple[str, str, float]]:
    """Move a cab a little, and return its edge to each rider that is now within range."""
    cabs[cab] = (rng.gauss(cabs[cab][0], 0.2), rng.gauss(cabs[cab][1], 0.2))
    distances = {rider: math.dist(place, cabs[cab]) for rider, place in riders.items()}
    return [(rider, cab, km) for rider, km in distances.items() if km <= RANGE]


with matchstore.open("city.db") as store:
    # As many rides as possible, at the least distance to the pick-ups. An offer changes only to
    # serve more riders, or to save more than 150 m for each offer that is withdrawn.
    city = store.session("city", mode="assignment", goal="lightest", inertia=RANGE / 20)
    late = 0
    for minute in range(30):
        for places, name in ((riders, f"rider-{minute}"), (cabs, f"cab-{minute}")):
            places[name] = (rng.uniform(0, 10), rng.uniform(0, 10))
            city.add_vertex(name)

        reports = {cab: drive(cab) for cab in cabs}
        for rider, cab in city.matching().held:  # picked up while the reports are on their way
            city.remove_vertices([rider, cab])
            del riders[str(rider)], cabs[str(cab)]
        for cab, edges in reports.items():
            # A report may name a rider or a cab that has left since. It must not bring them back.
            receipt = city.replace_edges(edges, of=[cab], joined_only=True)
            late += receipt.skipped_by_reason.get("not_joined", 0)

        offers = city.matching()
        for (rider, cab), km in zip(offers, offers.weights or [], strict=True):
            if (answer := rng.random()) < 0.5:
                city.hold(rider, cab)  # no later event can change this pair
                print(f"minute {minute}: {cab} fetches {rider}, {km:.1f} km away")
            elif answer < 0.65:
                city.forbid(rider, cab)  # the cab's next report will not offer this ride again
                print(f"minute {minute}: {cab} declines {rider}")

    print(f"Skipped {late} late edges. Waiting:", *city.waiting())
