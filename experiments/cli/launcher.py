"""Start the `hybrid` command, even where a user's own `experiments` package is on the path.

This file is installed as the top-level module `hybrid690`, so `python -m hybrid690` works too.
"""

import sys
from pathlib import Path


def _shadows_ours(entry: str) -> bool:
    package = Path(entry, "experiments")
    importable = (package / "__init__.py").is_file() or package.with_suffix(".py").is_file()
    return importable and not (package / "cli" / "commands" / "list_.py").is_file()


def main() -> int:
    """Run the command line and return its exit status."""
    sys.path.sort(key=_shadows_ours)  # a stable sort: such folders go last, and the rest stay

    try:
        import experiments.cli
    except KeyboardInterrupt:  # before the command's own boundary stands
        return 130
    return experiments.cli.main()


if __name__ == "__main__":
    sys.exit(main())
