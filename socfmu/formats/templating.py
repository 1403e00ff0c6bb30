from importlib import resources


def template_text(name: str) -> str:
    return resources.files(__package__).joinpath("templates", f"{name}.jinja").read_text("utf-8")
