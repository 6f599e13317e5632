"""Reads graph files as updates, and writes exports that can be read back.

`reading` passes a file through these stages:
    1. `text` decompresses and decodes the bytes into blocks of lines.
    2. `detection` chooses a parser from `tables` or `graphs`.
    3. The parser yields batches of rows, stored by column, as `parsed` defines them.
    4. `columns` converts the cells and packs them into `Updates`.

Formats that are not lines of text skip steps 1 and 2, except for decompression: `containers` hands
them to a library and joins at step 3. `output` writes the exports.

A column's *role* is its meaning: u, v, op, time, weight, capacity, minimum or inertia. A *pause* is
a moment at which a pipe has no more input or is due to be flushed. Each stage signals it with an
empty item, so that the next stage passes on what it has buffered.
"""
