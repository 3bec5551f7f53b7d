from . import datasets, decoding, exceptions, report, simulation, stats, study, viz
from .connectivity.dynamics import coupling_functions, fit_coupling_functions
from .connectivity.epochs import pce_connectivity_epochs
from .connectivity.network import subject_network
from .connectivity.nm import nm_connectivity
from .connectivity.pac import comodulogram, pac_connectivity
from .connectivity.time import pce_connectivity_time
from .core.circular.vonmises import concentration_to_plv, plv_to_concentration
from .core.pce import fit_pce, sample_pce
from .networks.shared import SharedEdges, shared_edges
from .networks.subject import SubjectNetwork, read_network
from .power.bands import band_power
from .power.matching import match_noise
from .results.averaging import grand_average
from .results.baseline import apply_baseline
from .results.containers.classes import read_connectivity
from .results.export import to_data_frame, to_matrix
from .results.functions import (
    CouplingFunctions,
    average_coupling_functions,
    read_coupling_functions,
)
from .sources.find import find_sources
from .sources.result import Sources, read_sources
from .stats.within.itpc import itpc, weighted_itpc

__version__: str
__all__ = [
    "CouplingFunctions",
    "SharedEdges",
    "Sources",
    "SubjectNetwork",
    "apply_baseline",
    "average_coupling_functions",
    "band_power",
    "comodulogram",
    "concentration_to_plv",
    "coupling_functions",
    "datasets",
    "decoding",
    "exceptions",
    "find_sources",
    "fit_coupling_functions",
    "fit_pce",
    "grand_average",
    "itpc",
    "match_noise",
    "nm_connectivity",
    "pac_connectivity",
    "pce_connectivity_epochs",
    "pce_connectivity_time",
    "plv_to_concentration",
    "read_connectivity",
    "read_coupling_functions",
    "read_network",
    "read_sources",
    "report",
    "sample_pce",
    "shared_edges",
    "simulation",
    "stats",
    "study",
    "subject_network",
    "to_data_frame",
    "to_matrix",
    "viz",
    "weighted_itpc",
]
