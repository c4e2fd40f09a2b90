"""The presets, as `/v1/environments` describes them."""

from dataclasses import asdict
from typing import Any

from scm_core.models.environments import Environment, LinkLevel, allowed_options, allowed_overrides
from scm_core.models.link_level import case_speed_kmh
from scm_core.models.presets import ENVIRONMENTS
from service.schemas.request import ChannelRequest


def _entry(preset: Environment) -> dict[str, Any]:
    parameters: dict[str, Any] = asdict(preset) | {"paths": preset.paths}
    del parameters["name"]
    if isinstance(preset, LinkLevel):
        carrier_hz = ChannelRequest.model_fields["carrier_frequency_hz"].default
        parameters |= parameters.pop("profile") | {"speed_kmh": case_speed_kmh(preset, carrier_hz)}
    return {
        "name": preset.name,
        "family": preset.family,
        "options": allowed_options(preset),
        "overrides": allowed_overrides(preset),
        "parameters": parameters,
    }


def describe_environments() -> dict[str, Any]:
    return {"environments": [_entry(preset) for preset in ENVIRONMENTS.values()]}
