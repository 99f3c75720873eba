"""Reading and writing users' files. Nothing here solves or prints.

`tables` turns any format and dialect into numbers with names, `series` brings prices and returns
to one shape, and `models` handles SCIP's formats. Beside them is a reader for each kind of data.
A reader notes what it decided, and raises a one-line `FileError` where it would have to guess.
Only the two functions of `readers` are public.
"""
