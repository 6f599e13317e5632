"""The kinds of event, as the log numbers and names them."""

REMOVE, ADD, JOIN, LEAVE, RENEW, HOLD, RELEASE, WEIGH = range(8)
OP_NAMES = ("remove", "add", "join", "leave", "renew", "hold", "release", "weigh")
VERTEX_OPS = (JOIN, LEAVE)  # both ends of such an event are its one vertex

# An event's value is the weight of ADD and WEIGH, in millionths, or the capacity of JOIN.
NO_VALUE = -(2**63)
