"""The number of rounds that a test runs, and the totals that the soak run prints."""

import os
from collections import Counter

SOAK = os.environ.get("MATCHSTORE_SOAK") == "1"
totals = Counter()


def rounds(usual, soak):
    return soak if SOAK else usual
