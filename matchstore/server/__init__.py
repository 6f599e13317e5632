"""The HTTP server, a thin front end over the Python API. `running.serve` starts it.

A request passes `connections.py`, `gateway.py` and one of `routes/`. The event loop never waits
for the database: a route borrows a session from `sessions.py`, whose calls run in threads. All
other state belongs to the loop, and needs no lock.

`matchstore --help` imports `config.py`, so neither it nor this file may import anything slow.
"""
