"""Graph files in, as updates, and listings out, in forms that read back.

`reading` takes a file through the stages: `text` makes lines of its bytes, `detection` picks a
parser from `tables` or `graphs`, which hands on what `parsed` defines, and `columns` packs that.
"""
