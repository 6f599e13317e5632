"""The kinds of event, with the numbers that the log stores and the names that users see."""

REMOVE, ADD, JOIN, LEAVE, RENEW, HOLD, RELEASE, WEIGH, FORBID, ALLOW, INERTIA, PRUNE = range(12)
OP_NAMES = (
    *("remove", "add", "join", "leave", "renew", "hold", "release", "weigh"),
    *("forbid", "allow", "inertia", "prune"),
)
VERTEX_OPS = (JOIN, LEAVE)  # such an event stores its one vertex as both endpoints
# These name no vertex. An event stores NO_VERTEX as both endpoints; an update's are ignored.
GRAPH_OPS = (INERTIA, PRUNE)
NO_VERTEX = -1
DEPARTURE_OPS = (REMOVE, LEAVE, FORBID)  # only such an event can add to the absent vertices

# An event's value is the weight of ADD and WEIGH or the new inertia of INERTIA, in millionths, or
# the capacity and minimum of JOIN, as `bounds.py` packs them.
NO_VALUE = -(2**63)
