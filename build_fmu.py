"""Builds every controller into dist/. It takes the arguments of `socfmu build`."""

import sys

try:
    from socfmu.cli import main
except ModuleNotFoundError as error:
    sys.exit(f"The module {error.name} is missing. Install this checkout first: pip install -e .")

if __name__ == "__main__":
    main(["build", *sys.argv[1:]])
