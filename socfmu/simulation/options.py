"""How the ports of a foreign FMU map to ours: the `[fmu]` tables of a scenario."""

from typing import Any

from pydantic import Field, field_validator

from socfmu.common.strict import Strict, flattened


class PortMap(Strict):
    """What an FMU calls one of our ports. Its value is `scale` times ours."""

    name: str | list[str] | None = None
    scale: float = 1.0


class FmuOptions(Strict):
    """How a user's FMU joins the loop. `values` go by the FMU's own names and units."""

    file: str | None = None
    ports: dict[str, PortMap] = Field(default_factory=dict)
    values: dict[str, Any] = Field(default_factory=dict)
    timeout: float = Field(default=60.0, gt=0)
    """The seconds that one call may take before the FMU counts as hung."""

    _flat_values = field_validator("values", mode="before")(flattened)

    @field_validator("ports", mode="before")
    @classmethod
    def _names_alone(cls, ports: Any) -> Any:
        if not isinstance(ports, dict):
            return ports
        return {key: {"name": port} if isinstance(port, str | list) else port for key, port in ports.items()}
