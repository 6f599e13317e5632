"""Queries about a session's past and present, answered from the log without an engine.

The log records the effect of every event on the matching, so a query only has to add up recorded
changes. `Session.matching(at=N)` takes this path:

- `session_ref.py` opens a read transaction, and reads the session's head: the record of its
  settings and of where its log starts and ends.
- `queries.py` asks for the matching and the vertex names, and builds the result.
- `query_cache.py` supplies what earlier queries on the same handle have loaded.
- `log_reader.py` loads the nearest checkpoint (a stored copy of the matching) at or before N, and
  applies the changes that the log records from there to N, using `matchings.py`.
- `segments.py` loads the names of the vertex ids that are in use at N.

`why` goes from `queries.py` to `explainer.py`, which keeps the graph and each vertex's last change
indexed by vertex.

`storage/` reads and decodes the stored bytes.
"""
