import socfmu
from socfmu.cli.console import print_table


def list_all() -> None:
    """List the controllers, plants and scenarios."""
    entries = socfmu.catalog()
    for kind in dict.fromkeys(entry.kind for entry in entries):
        print_table([kind.title(), ""], [(entry.name, entry.summary) for entry in entries if entry.kind == kind])


COMMANDS = {"list": list_all}
