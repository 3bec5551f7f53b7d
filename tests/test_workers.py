import threading

import joblib
import pytest
from numpy.testing import assert_allclose

from mne_pce import pce_connectivity_epochs
from mne_pce.engine.same_frequency.samples import SameFrequency

TWO = {"mode": "cwt_morlet", "cwt_freqs": [9, 11], "cwt_n_cycles": 4, "decim": 100}


def test_two_workers_fit_at_the_same_time(chain, monkeypatch):
    both = threading.Barrier(2, timeout=30)
    coupling = SameFrequency.coupling
    met = []

    def meeting(*arguments):
        met.append(both.wait())
        return coupling(*arguments)

    monkeypatch.setattr(SameFrequency, "coupling", meeting)
    pce_connectivity_epochs(chain, n_jobs=2, **TWO)
    assert sorted(met) == [0, 1]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_backend_that_cannot_stream(chain):
    with joblib.parallel_config(backend="multiprocessing"):
        con = pce_connectivity_epochs(chain, n_jobs=2, **TWO)
    assert_allclose(con.get_data(), pce_connectivity_epochs(chain, **TWO).get_data())
