"""Continuous rhythms with planted links and loudness, on a 1/f background."""

import html
import re

import mne
import numpy as np

from mne_pce import subject_network

SFREQ = 128.0


def coloured(rng, n_signals, n_times, gain, sfreq=SFREQ):
    """Return noise of unit variance, whose amplitude spectrum is a function of the frequency."""
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    white = rng.standard_normal((n_signals, len(freqs), 2)).view(complex)[..., 0]
    signals = np.fft.irfft(white * gain(freqs), n_times)
    return signals / signals.std(axis=1, keepdims=True)


def background(rng, n_signals, n_times, sfreq=SFREQ):
    return coloured(
        rng, n_signals, n_times, lambda f: 1 / np.sqrt(np.maximum(f, 1)), sfreq
    )


def rhythm(rng, n_times, link=0.0, lag=3, freq=10, n_signals=3, sfreq=SFREQ):
    """Return rhythms of which the second follows the first; ``link`` and ``lag`` may vary."""
    own = coloured(
        rng, n_signals, n_times, lambda f: np.exp(-((f - freq) ** 2) / 2), sfreq
    )
    own[1] = (
        link * own[0].take(np.arange(n_times) - lag) + np.sqrt(1 - link**2) * own[1]
    )
    return own


def as_raw(signals, kind="seeg", names=None, sfreq=SFREQ):
    names = names or [f"S{n}" for n in range(len(signals))]
    return mne.io.RawArray(1e-5 * signals, mne.create_info(names, sfreq, kind))


def as_epochs(signals, n_epochs, tmin=0.0, kind="seeg"):
    pieces = np.array(np.split(1e-5 * signals, n_epochs, axis=1))
    return mne.EpochsArray(pieces, as_raw(signals, kind).info, tmin=tmin)


def with_events(
    seed, n_trials, window=(0, 1.5), link=(0.8, 0.8), lag=(3, 3), gain=1.0, **options
):
    """Return events A and B, 5 s apart. Within a window after B, the second values hold."""
    rng = np.random.default_rng(seed)
    onsets = 3 + 5.0 * np.arange(n_trials)
    kinds = rng.permutation(np.resize(["A", "B"], n_trials))
    times = np.arange(round(5 * (n_trials + 1) * SFREQ)) / SFREQ
    since = times - onsets[kinds == "B", np.newaxis]
    inside = ((since >= window[0]) & (since < window[1])).any(axis=0).astype(int)
    signals = rhythm(rng, len(times), np.take(link, inside), np.take(lag, inside))
    signals = signals * np.where(inside, gain, 1) + background(rng, 3, len(times))
    return as_raw(signals, **options).set_annotations(mne.Annotations(onsets, 0, kinds))


def write_event_study(folder, recordings, events="AB"):
    """Save a file for each subject, and list it once for each kind of event."""
    rows = ["subject,condition,file,events"]
    for number, raw in enumerate(recordings):
        raw.save(folder / f"{number}_raw.fif", overwrite=True)
        rows += [f"{number},{x},{number}_raw.fif,{x}" for x in events]
    (folder / "study.csv").write_text("\n".join(rows))
    return folder / "study.csv"


def write_conditions(folder, rows):
    """Save ``(subject, condition, data)`` rows, and list them."""
    lines = ["subject,condition,file"]
    for number, (subject, condition, data) in enumerate(rows):
        name = f"{number}{'-epo' if isinstance(data, mne.BaseEpochs) else '_raw'}.fif"
        data.save(folder / name, overwrite=True)
        lines.append(f"{subject},{condition},{name}")
    (folder / "study.csv").write_text("\n".join(lines))
    return folder / "study.csv"


def page_text(folder):
    """Return what a reader sees of a folder's report."""
    page = (folder / "report.html").read_text("utf-8")
    page = re.sub(r"(?s)<(script|style|svg)\b.*?</\1>", "", page)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def contact_epochs(seed, link=0.8, gain=1.0, n_epochs=30, order=(0, 1, 2, 3)):
    """Return four contacts, of which the second of some order follows the first."""
    rng = np.random.default_rng(seed)
    signals = gain * rhythm(rng, 256 * n_epochs, link, n_signals=4)
    signals = signals[np.argsort(order)] + background(rng, 4, 256 * n_epochs)
    return as_epochs(signals, n_epochs)


def contacts_of(seed, **conditions):
    """Return the network of such contacts, which lie in the regions a, b, c and c."""
    data = {
        name: contact_epochs([seed, n], **x)
        for n, (name, x) in enumerate(conditions.items())
    }
    network = subject_network(data, fmin=8, fmax=13)
    network.nodes["region"] = list("abcc")
    return network


def in_blocks(seed, n_in_block, wander=0.0, effect=0.0, steps=0.0, n_epochs=240):
    """Return two conditions that alternate. A link wanders slowly, and by ``steps`` per block."""
    rng = np.random.default_rng([50, seed])
    n_times = 256 * n_epochs
    blocks = np.arange(n_epochs) // n_in_block
    first = blocks % 2 == 0
    slow = coloured(rng, 1, n_times, lambda f: (f > 0.001) & (f < 0.01))[0]
    link = 0.55 + effect * (first - 0.5) + steps * rng.standard_normal(n_epochs)[blocks]
    link = np.clip(np.repeat(link, 256) + wander * slow, 0, 0.98)
    raw = as_raw(rhythm(rng, n_times, link) + 0.5 * background(rng, 3, n_times))
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error")
    return epochs[first], epochs[~first]
