"""The commit: wait for a turn, lock, catch up, insert."""
