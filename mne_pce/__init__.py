"""Direct phase coupling for MNE-Python."""

from importlib.metadata import version

from . import simulation
from .connectivity.access import to_data_frame, to_matrix
from .connectivity.epochs import pce_connectivity_epochs
from .connectivity.time import pce_connectivity_time
from .core.pce import fit_pce, sample_pce
from .core.vonmises import concentration_to_plv, plv_to_concentration

__version__ = version("mne-pce")
