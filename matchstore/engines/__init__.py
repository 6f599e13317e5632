"""The matching algorithms. They work on dense integer ids, and know no names, files or SQL.

A module with a `.pxd` beside it is compiled by Cython, with bounds checks off. The `.pxd` holds the
C types; the same source also runs as plain Python.

A compiled method that may raise without the GIL reports that through an integer result. This is why
some methods end in `return 0` although they have nothing to return.

Costs are stated for a graph of n vertices and m edges. A function that states none, and has no
loop, takes constant time (amortised, if it may grow an array).
"""
