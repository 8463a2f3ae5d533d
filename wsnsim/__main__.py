"""`python -m wsnsim`, which is the same as the command `wsnsim`."""

import os
import sys


def _ignore_current_folder() -> None:
    """Takes the current folder off the search path, where `python -m` has put it first.

    A `random.py` among a user's data or results would otherwise be run. This uses `os.path`,
    because importing `pathlib` would already search the folder.
    """
    here = os.getcwd()  # noqa: PTH109
    # In a clone of the repository it stays, or the workers would not find this wsnsim.
    holds_wsnsim = os.path.dirname(os.path.dirname(__file__)) == here  # noqa: PTH120
    if sys.path[0] == here and not sys.flags.safe_path and not holds_wsnsim:
        del sys.path[0]


if __name__ == "__main__":
    _ignore_current_folder()

    from wsnsim.cli import main

    main()
