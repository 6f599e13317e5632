"""A queue that pairs players by rating, and a second process that starts their games."""

import multiprocessing
import random

import matchstore

DB, PLAYERS = "lobby.db", 40
CUT = 100  # the cut-off: players wait rather than play across a gap in rating this wide


def start_games() -> None:
    """Start a game for each pair. Follow commits, since a pair may exist only within one."""
    with matchstore.open(DB) as store:
        lobby = store.session("lobby")
        for commit in lobby.follow(by="commit", poll=0.01):
            for a, b in commit.matched:
                try:
                    lobby.hold(a, b)  # later arrivals can no longer separate them
                except matchstore.ConflictError:  # one of the players already has a game
                    continue
                print(f"{a} plays {b}", flush=True)
                lobby.remove_vertices([a, b])
            if lobby.why("closed").state != "absent" and not lobby.matching():
                return


def main() -> None:
    rng = random.Random(1)
    ratings = {f"player-{n}": rng.randint(1000, 2000) for n in range(PLAYERS)}
    with matchstore.open(DB) as store:
        lobby = store.session("lobby", mode="weighted", goal="profit")
        lobby.init()
        games = multiprocessing.get_context("spawn").Process(target=start_games)
        games.start()
        for player, rating in ratings.items():
            while True:
                index = lobby.index
                offers = lobby.matching(index)  # a closer arrival may take over any but a held pair
                offered = [w for pair in offers if pair not in offers.held for w in pair]
                gaps = {w: abs(ratings[str(w)] - rating) for w in lobby.waiting(index) + offered}
                edges = [("add", player, w, None, CUT - g) for w, g in gaps.items() if g < CUT]
                try:
                    lobby.append([("join", player), *edges], expect=index)  # fails after a change
                    break
                except matchstore.ConflictError:
                    continue
        # This vertex tells the other process that no more players will join.
        lobby.add_vertex("closed", key="closing time")
        games.join()
        lobby.remove_vertex("closed")
        print("Still waiting:", *lobby.waiting())


if __name__ == "__main__":
    main()
