"""The tables of a TOML file, as Pydantic checks them."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict


class Strict(BaseModel):
    """A table of a scenario, which takes no unknown key and no text for a number."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


def flattened(table: Any) -> Any:
    """TOML makes nested tables of `plant.capacity = 1`; this makes it one key again."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping) and value
        flat |= {f"{key}.{rest}": item for rest, item in flattened(value).items()} if nested else {key: value}
    return flat
