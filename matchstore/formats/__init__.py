"""Graph files in, as updates, and listings out, in forms that read back.

`reading` takes a file through the stages: `text` makes lines of its bytes, `detection` picks a
parser from `tables` or `graphs`, which hands on what `parsed` defines, and `columns` packs that.
What is not lines of text goes from `containers` to a library, and joins at `parsed`.
"""
