"""The kinds of event, with the numbers that the log stores and the names that users see."""

REMOVE, ADD, JOIN, LEAVE, RENEW, HOLD, RELEASE, WEIGH = range(8)
OP_NAMES = ("remove", "add", "join", "leave", "renew", "hold", "release", "weigh")
VERTEX_OPS = (JOIN, LEAVE)  # such an event stores its one vertex as both endpoints

# An event's value is the weight of ADD and WEIGH, in millionths, or the capacity of JOIN.
NO_VALUE = -(2**63)
