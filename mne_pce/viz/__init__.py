"""Plots of results. Nothing here estimates anything."""

from .brain import plot_brain
from .circle import plot_circle
from .cross_frequency import (
    plot_comodulogram,
    plot_coupling_function,
    plot_polar_similarity,
)
from .distributions import plot_distributions
from .head import plot_connectome, plot_topomap
from .matrix import plot_matrix
from .series import plot_time_course, plot_time_frequency
from .sources import plot_sources
from .waveform import plot_waveform

__all__ = [
    "plot_brain",
    "plot_circle",
    "plot_comodulogram",
    "plot_connectome",
    "plot_coupling_function",
    "plot_distributions",
    "plot_matrix",
    "plot_polar_similarity",
    "plot_sources",
    "plot_time_course",
    "plot_time_frequency",
    "plot_topomap",
    "plot_waveform",
]
