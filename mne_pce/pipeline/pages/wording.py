"""The words that pages use for measures, bands and counts."""

from collections.abc import Sequence

import numpy as np

from ...phases.kernels import Band

MEASURES = {
    "plv": "phase locking (PLV)",
    "pce": "direct coupling",
    "pce_imag": "direct lagged coupling",
    "pac": "direct phase-amplitude coupling",
}
_EDGES = """
<p>An <b>edge</b> is the link between two {}. <b>Phase locking (PLV)</b> says
how steadily their rhythms keep step. It is also high if a third rhythm relays the link, as when A
drives B and B drives C. <b>Direct coupling</b> (κ, from phase coupling estimation, PCE) is what
remains once all the others are accounted for, so it leaves out the link from A to C.</p>
"""
_SENSORS = """
<p>Each <b>sensor</b> records a mixture of all the brain's rhythms, which couples neighbouring
sensors even if no two regions are coupled. Mixing takes no time, so <b>direct lagged coupling</b>,
the part with a delay, is free of it. Sensor results can show that something is coupled or has
changed, but not which regions. <b>Sources</b> are the rhythms unmixed. They can show which regions
are directly coupled with a lag, though they are placed only roughly.</p>
"""
_CONTACTS = """
<p>Neighbouring <b>contacts</b> record some of the same tissue, so most direct edges lie along one
electrode. A <b>shared reference</b> adds its own rhythm to every contact, which can couple them all
and hide or weaken a true edge. Neither takes any time, so neither makes <b>direct lagged
coupling</b>, the part with a delay, out of nothing. But if the reference lies in tissue that is
coupled, its edges are credited to other contacts; a bipolar reference avoids that.</p>
"""
_RELAYS = """
<p>A noisy relay leaves a little of its path behind, so an edge counts only if it is more than that.
The further its <b>leak needed</b> lies above 1, the firmer it is. An <b>arrow</b> points from the
end that is earlier to the one that follows. Leading is not causing: a hidden driver that reaches
one end sooner gives an arrow too.</p>
"""


def guide(of_contacts: bool) -> str:
    """Return the HTML that explains a page's words."""
    if of_contacts:
        return _EDGES.format("contacts") + _CONTACTS + _RELAYS
    return _EDGES.format("sensors or two sources") + _SENSORS + _RELAYS


def counted(count: float, noun: str) -> str:
    """Return ``no edge``, ``1 edge`` or ``2 edges``."""
    return (
        f"{int(count) or 'no'} {noun}s" if count > 1 else f"{int(count) or 'no'} {noun}"
    )


def joined(words: Sequence[str], last: str = "and") -> str:
    """Return ``a``, ``a and b`` or ``a, b and c``."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capital(text: str) -> str:
    """Start a sentence, leaving the other letters as they are."""
    return text[:1].upper() + text[1:]


def span(values: Sequence[float]) -> str:
    """Return ``3``, or ``3 to 5``."""
    return " to ".join(f"{x:g}" for x in np.unique([min(values), max(values)]))


def band_title(name: str, band: Band) -> str:
    """Name a band as it was asked for."""
    hertz = "{:g}\N{EN DASH}{:g} Hz".format(*band)
    return f"{name} ({hertz})" if name.isalpha() else hertz


def p_value(value: float) -> str:
    """Give a p-value as a paper does."""
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
