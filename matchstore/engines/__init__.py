"""The matching algorithms, on dense integer ids. They know nothing of names, files or SQL.

A module with a `.pxd` beside it is compiled by Cython, with bounds checks off. The `.pxd` holds
the C types; the same source also runs as plain Python.
"""
