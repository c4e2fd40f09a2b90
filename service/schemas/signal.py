"""The request of `/v1/signals`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, model_validator

from scm_core.dtypes import Array
from scm_core.errors import InputError
from service.schemas.array_fields import ComplexNumbers
from service.schemas.base import Schema, canonical
from service.schemas.request import Output, Setting
from service.schemas.values import is_absent

MAX_SAMPLE = 1e12


def _refuse(data: Any, names: tuple[str, ...], message: str) -> Any:
    for key, value in data.items() if isinstance(data, Mapping) else ():
        if canonical(str(key)) in map(canonical, names) and not is_absent(value):
            raise InputError(str(key)[:40], message)
    return data


class Signal(Schema):
    """The signal to send. It is 0 outside these samples."""

    x: Annotated[Array, ComplexNumbers(-MAX_SAMPLE, MAX_SAMPLE, 2)] | None = Field(
        None, description="The samples [tx, sample] that all links send. The server also takes [link, tx, sample]."
    )
    sample_rate_hz: float | None = Field(
        None, ge=1e-6, le=1e12, description="The sample rate of x and y. It is required."
    )
    first_sample: int = Field(
        0,
        ge=0,
        le=10**15,
        description="The index of the first sample: x[..., i] is sent at (first_sample + i) / sample_rate_hz seconds.",
    )
    span: Literal["same", "full"] = Field(
        "same",
        description="With `same`, y covers the same instants as x. `full` adds the lead before them and the tail "
        "after them.",
    )
    noise_power_db: float | None = Field(
        None,
        ge=-400,
        le=200,
        description="The power of white noise at each receive antenna, where a sample of magnitude 1 is 0 dB.",
    )


class SignalOutput(Schema):
    """The form of `y`."""

    precision: Literal["single", "double"] = Field(
        "single", description="Whether `y` is complex64 (`single`) or complex128 (`double`)."
    )
    include_rays: bool = Field(False, description="Whether the reply also gives the drop's fields per sub-path.")

    @model_validator(mode="before")
    @classmethod
    def _no_domain(cls, data: Any) -> Any:
        names = tuple(name for name in Output.model_fields if name not in cls.model_fields)
        return _refuse(data, names, "has no place beside a signal, as y is always a waveform")


class SignalRequest(Setting):
    """A channel request with `signal` in place of `time`."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"seed": 1, "signal": {"x": {"real": [[1, 0, 0], [0, 1, 0]]}, "sample_rate_hz": 3.84e6}}]
        }
    )

    signal: Signal = Field(default_factory=Signal)
    output: SignalOutput = Field(default_factory=SignalOutput)

    @model_validator(mode="before")
    @classmethod
    def _no_time(cls, data: Any) -> Any:
        return _refuse(data, ("time",), "conflicts with the signal; give signal.sample_rate_hz and signal.first_sample")
