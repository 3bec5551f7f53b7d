"""The errors and warnings of mne-pce.

Every warning is a :class:`PCEWarning`, and so a ``RuntimeWarning``. To silence one kind::

    warnings.filterwarnings("ignore", category=mne_pce.exceptions.PowerWarning)
"""


class PCEWarning(RuntimeWarning):
    """Any warning of mne-pce; itself, one of another library that a command passes on."""


class ArgumentWarning(PCEWarning):
    """An argument is not used, or is probably not what was meant."""


class FileWarning(PCEWarning):
    """A file is ambiguous or incomplete, and was read in a way that should be checked."""


class DataWarning(PCEWarning):
    """Channels or epochs are flat, broken or no brain signal."""


class DroppedEpochsWarning(DataWarning):
    """Some epochs are flat or cross a join, and are left out."""


class PositionWarning(PCEWarning):
    """The channels' positions are missing, assumed or implausible."""


class RankWarning(PCEWarning):
    """Referencing or cleaning has left the channels too dependent for single edges."""


class BandWarning(PCEWarning):
    """The epochs or the filters cannot give the phase of the band that was asked for."""


class LineNoiseWarning(PCEWarning):
    """The band holds a narrow line that channels share, as the mains or a stimulator makes."""


class TooFewDataWarning(PCEWarning):
    """The samples, subjects or permutations are too few for some of the result."""


class FitWarning(PCEWarning):
    """A fit did not converge, is ill-posed, or is ruled by its penalty."""


class SourceWarning(PCEWarning):
    """Sources are doubtful, or could not be found."""


class MixingWarning(PCEWarning):
    """The signals are mixtures of each other, which can make or hide what was tested."""


class PowerWarning(PCEWarning):
    """A change in power could explain an effect."""


class DriftWarning(PCEWarning):
    """The conditions come in so few blocks that a slow drift could explain their difference."""


class DelayWarning(PCEWarning):
    """A delay, or a change of delay, could make or hide an effect."""


class EvokedWarning(PCEWarning):
    """Responses that are locked to the event could explain an effect."""


class WaveformWarning(PCEWarning):
    """The shape of a wave could explain phase-amplitude coupling."""


class ComparabilityWarning(PCEWarning):
    """What is compared or pooled differs in its settings, channels or amount of data."""


class DesignWarning(PCEWarning):
    """Subjects, rows or events are left out, or a design may not be what was meant."""


class FigureWarning(PCEWarning):
    """A picture could not be drawn, and is left out of a page."""


class RecordingFailedWarning(PCEWarning):
    """A recording could not be analysed, and the study went on without it."""


class TooFewDataError(ValueError):
    """The data are too few for the test to be valid."""


class FilterLengthError(ValueError):
    """A band's filter is longer than the data."""


class MissingEventError(ValueError):
    """A recording has none of an event."""


class MontageError(ValueError):
    """The channels' positions are missing, or do not span a map."""


class SourceError(ValueError):
    """Sources cannot be found in these data."""


class MemoryLimitError(MemoryError, ValueError):
    """The arguments ask for more memory than the machine has."""
