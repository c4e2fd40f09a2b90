"""How late a model's power can arrive, known before anything is drawn."""

from scm_core.geometry import SPEED_OF_LIGHT_M_S
from scm_core.models.environments import Ellipse, LinkLevel, Microcell
from scm_core.models.microcell import MAX_DELAY_S
from scm_core.models.model import Model


def delay_span_s(model: Model, cell_radius_m: float | None) -> float:
    """A delay that bounds every path, or in a macrocell all but a trace of the power of nearly every link."""
    environment = model.environment
    if isinstance(environment, LinkLevel):
        return max(environment.profile.delays_s)
    if isinstance(environment, Ellipse):
        return max(max(profile.delays_s) - min(profile.delays_s) for profile in environment.profiles)
    if isinstance(environment, Microcell):
        return MAX_DELAY_S
    # Mean power falls as exp(-delay / sigma_DS). Allow eight of a sigma_DS that is 3.5 deviations high.
    span_s = 8 * float(10 ** (environment.mu_ds + 3.5 * environment.epsilon_ds))
    if model.far_scatterers:
        span_s += 2 * (cell_radius_m or environment.cell_radius_m) / SPEED_OF_LIGHT_M_S
    return span_s
