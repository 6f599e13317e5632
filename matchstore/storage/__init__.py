"""The tables, their encodings and the database backends. Nothing here depends on an engine.

Each module defines the terms that it introduces:

- `heads.py`: a session's head, the one record of its settings and of the extent of its log.
- `rows.py`: a row, which stores consecutive events, and a position in the log.
- `row_body.py`: the sections in which a row stores its events.
- `log.py`: reading and writing rows, and spans, which merge small rows.
- `documents.py`: documents, which are snapshots, checkpoints and caches of vertex names.
- `name_filter.py`: a Bloom filter of vertex names.
- `keys.py`: idempotency keys.
- `codec.py`: the byte encodings that all of them use.
- `database.py`: transactions, on either of the backends in `sqlite.py` and `postgres.py`.

docs/storage.md specifies the stored format.
"""
