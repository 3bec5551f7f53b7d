"""Sphinx configuration."""

import logging

import mne_pce

project = "mne-pce"
author = "The mne-pce developers"
copyright = f"2026, {author}"
release = mne_pce.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.intersphinx",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
autodoc_typehints = "none"
autodoc_default_options = {"members": True}
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
numpydoc_xref_aliases = {
    # numpydoc would send these to glossaries, which is an error without a network.
    **{
        x: f"``{x}``"
        for x in ["bool", "array-like", "iterable", "sequence", "path-like"]
    },
    "Epochs": "mne.Epochs",
    "Raw": "mne.io.Raw",
    "EpochsTFR": "mne.time_frequency.EpochsTFR",
    "EpochsSpectrum": "mne.time_frequency.EpochsSpectrum",
    "mne.Info": "mne.Info",
    "mne.Forward": "mne.Forward",
    "Connectivity": "mne_connectivity.Connectivity",
    "SpectralConnectivity": "mne_connectivity.SpectralConnectivity",
    "numpy.random.Generator": "numpy.random.Generator",
    "pandas.DataFrame": "pandas.DataFrame",
    "StatsResult": "mne_pce.stats.StatsResult",
    "Sources": "mne_pce.Sources",
}
intersphinx_mapping = {
    "mne": ("https://mne.tools/stable", None),
    "mne_connectivity": ("https://mne.tools/mne-connectivity/stable", None),
    "numpy": ("https://numpy.org/doc/stable", None),
    "pandas": ("https://pandas.pydata.org/docs", None),
    "sklearn": ("https://scikit-learn.org/stable", None),
}
intersphinx_timeout = 5
plot_formats = [("png", 100)]
plot_html_show_formats = False
plot_html_show_source_link = False
html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 5}

try:
    mne_pce.datasets.eeglab_path(download=False)
    has_recording = True
except FileNotFoundError:
    has_recording = False
    print("The EEGLAB recording was not found: the tutorials that need it are not run.")

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py$" if has_recording else r"[\\/]\d+_(?!eeg)\w+\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "capture_repr": (),
}

NOT_RUN = """

.. note::

   The tutorials on real EEG were not run for this build and show no output, because the EEGLAB
   recording was not found. See :func:`mne_pce.datasets.eeglab_path`.
"""


def say_what_is_missing(app, name, source):
    if name == "tutorials/index" or (name.startswith("tutorials/") and "_eeg_" in name):
        head, rule, rest = source[0].rpartition("=====\n")
        source[0] = head + rule + NOT_RUN + rest


def is_not_about_the_network(record):
    """Without a network, other projects' names stay plain text, and the build goes on."""
    return "failed to reach any of the inventories" not in str(record.msg)


def setup(app):
    logging.getLogger("sphinx.sphinx.ext.intersphinx").addFilter(
        is_not_about_the_network
    )
    if not has_recording:
        app.connect("source-read", say_what_is_missing)
