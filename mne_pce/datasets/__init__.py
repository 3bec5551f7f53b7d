"""The real recording that the tutorials use."""

from .eeglab import eeglab_path, read_eeglab

__all__ = ["eeglab_path", "read_eeglab"]
