"""How many rounds a test makes, and the totals that the long run prints."""

import os
from collections import Counter

SOAK = os.environ.get("MATCHSTORE_SOAK") == "1"
totals = Counter()


def rounds(usual, soak):
    return soak if SOAK else usual
