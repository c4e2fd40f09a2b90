"""The 3GPP channel models TR 25.996 and TR 38.901 in NumPy: draw a `Drop`, then turn it into coefficients."""

from scm_core.antennas.arrays import AntennaArray
from scm_core.antennas.panel import Panel
from scm_core.antennas.patterns import NAMED_PATTERNS
from scm_core.directions import Orientation
from scm_core.drop import Drop
from scm_core.errors import InputError, ScmError
from scm_core.models.base.links import Links
from scm_core.models.model import MODEL_VERSION, Model, draw_links
from scm_core.models.presets import ENVIRONMENTS
from scm_core.network.drawing import NetworkDrop, draw_network
from scm_core.network.interference import weak_interference
from scm_core.network.layout import Network
from scm_core.synthesis.channel import path_coefficients
from scm_core.synthesis.domains import Subcarriers, Taps, in_domain
from scm_core.synthesis.radio import Radio, Sampling

__all__ = [
    "ENVIRONMENTS",
    "MODEL_VERSION",
    "NAMED_PATTERNS",
    "AntennaArray",
    "Drop",
    "InputError",
    "Links",
    "Model",
    "Network",
    "NetworkDrop",
    "Orientation",
    "Panel",
    "Radio",
    "Sampling",
    "ScmError",
    "Subcarriers",
    "Taps",
    "draw_links",
    "draw_network",
    "in_domain",
    "path_coefficients",
    "weak_interference",
]
