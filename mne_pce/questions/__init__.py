"""What the commands ask of a recording or a study. Each module or package here is one question."""

from .change.question import BaselineChange
from .common.question import Question
from .contrast.question import Comparisons
from .networks.question import OwnNetworks
from .networks.recording import RecordingNetwork
from .presence.question import Presence

# In the order of their findings.
QUESTIONS: list[Question] = [
    OwnNetworks(),
    BaselineChange(),
    Comparisons(),
    Presence(),
    RecordingNetwork(),
]
