"""The magnitudes that rank the objective: required places, then pairs, then weights."""

from matchstore.model.values import LARGEST_WEIGHT, UNIT

MAX_WEIGHT = LARGEST_WEIGHT * UNIT  # below 2^50; also the largest inertia
# The high word of the bonus B = 2^84, which exceeds the difference in weight of any two matchings.
BONUS_HIGH = 2**20
# The high word of C = 2^86, the value of filling a required place. An alternating path changes the
# number of pairs by at most one, so its gain is below 2B, and C outweighs it.
REQUIRED_HIGH = 4 * BONUS_HIGH
