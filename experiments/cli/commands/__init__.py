"""One module for each command, found by its name: nothing lists them.

A module defines a function `command`, whose typer parameters are the options and whose docstring
is the help. A sub-package is a group of commands, with its docstring as the help. A trailing
underscore is dropped from the name, and a module whose name starts with one is not a command.

`hybrid --help` imports every module here, so each imports NumPy and the rest of the product only
inside `command`. Shared options are in `experiments.cli.options`, printing in
`experiments.cli.printing`, and the progress bar in `experiments.cli.progress`. To refuse bad
input, raise one of the errors that `experiments.cli.errors` names.
"""
