"""A dispatch loop: riders arrive, get an offer, accept it, and leave with their cab."""

import math
import random

import matchstore

RANGE = 3.0  # km
rng = random.Random(1)


def random_place() -> tuple[float, float]:
    return rng.uniform(0, 10), rng.uniform(0, 10)


def arrive(city: matchstore.Session, name: str, others: dict[str, tuple[float, float]]) -> None:
    """Add a rider or cab in one commit, with an edge to each counterpart within range."""
    rows: list[tuple[object, ...]] = [("join", name)]
    for other, place in others.items():
        if other[0] != name[0] and (km := math.dist(others[name], place)) <= RANGE:
            rider, cab = (name, other) if name.startswith("rider") else (other, name)
            rows.append(("add", rider, cab, None, km))
    city.append(rows)


with matchstore.open("city.db") as store:
    # As many rides as possible, at the least distance to the pick-ups.
    city = store.session("city", mode="assignment", goal="lightest")
    places: dict[str, tuple[float, float]] = {}  # the positions that the phones report
    for minute in range(30):
        for name in (f"rider-{minute}", f"cab-{minute}"):
            places[name] = random_place()
            arrive(city, name, places)

        offers = city.matching()
        for rider, cab in offers.held:  # accepted a minute ago, and now picked up
            city.remove_vertices([rider, cab])
            del places[str(rider)], places[str(cab)]
        for (rider, cab), km in zip(offers, offers.weights or [], strict=True):
            if (rider, cab) not in offers.held and rng.random() < 0.5:
                city.hold(rider, cab)  # later arrivals can no longer change this pair
                print(f"minute {minute}: {cab} fetches {rider}, {km:.1f} km away")

    print("Waiting:", *city.waiting())
