"""The command line: a module for each command, with `configure(parser)` and `run(arguments)`.

A command turns flags into calls of the layers below, and computes nothing that a Python user
would want too. Flags that commands share are in `options` and `table_options`, and all that is
shown is in `display`. `main` turns errors and warnings into one line each.
"""
