import inspect
from dataclasses import MISSING, fields

import pytest

import mne_pce
from mne_pce import stats
from mne_pce.engine.cross_frequency.comodulogram import ComodulogramOptions
from mne_pce.engine.cross_frequency.nm import NmOptions
from mne_pce.engine.cross_frequency.pac import PacOptions
from mne_pce.engine.same_frequency.options import EpochOptions, TimeOptions

FAMILIES = [EpochOptions, TimeOptions, PacOptions, NmOptions, ComodulogramOptions]
NOT_OPTIONS = {"data", "method", "n_jobs", "verbose", "subbands"}


def defaults(estimator):
    return {
        name: MISSING if p.default is p.empty else p.default
        for name, p in inspect.signature(estimator).parameters.items()
        if name not in NOT_OPTIONS
        # This one chooses the class of the options.
        and (estimator, name) != (mne_pce.pac_connectivity, "average")
    }


@pytest.mark.parametrize("family", FAMILIES)
def test_options_have_the_estimators_arguments_and_defaults(family):
    own = {field.name: field.default for field in fields(family)}
    if family is ComodulogramOptions:
        assert own.pop("window") == "all"
    assert own == defaults(getattr(mne_pce, family.ESTIMATOR))


@pytest.mark.parametrize("family", FAMILIES)
def test_estimators_pass_every_argument_on(family, monkeypatch):
    def stop(self, **given):
        raise StopIteration(given)

    monkeypatch.setattr(family, "__init__", stop)
    estimator = getattr(mne_pce, family.ESTIMATOR)
    given = {name: object() for name in defaults(estimator)}
    with pytest.raises(StopIteration) as caught:
        estimator(None, **given)
    given.pop("subbands", None)  # It is no option of the fits, which the tests share.
    assert caught.value.value == given


@pytest.mark.parametrize(
    "run",
    [
        stats.edge_test,
        lambda x, **k: stats.edge_test(x.get_data()[0], **k),
        lambda x, **k: stats.pac_test(x, phase_band=(4, 8), amp_band=(30, 50), **k),
        lambda x, **k: stats.nm_test(x, **k),
        lambda x, **k: stats.region_test(x, {"a": [0], "b": [1]}, **k),
        lambda x, **k: stats.condition_test(x, x, **k),
        lambda x, **k: stats.covariate_test(x, range(60), **k),
    ],
)
def test_a_misspelt_argument_gets_a_suggestion(chain, run):
    with pytest.raises(
        TypeError, match="'pading' .did you mean 'padding'.*connectivity"
    ):
        run(chain, pading=0.5)


def test_a_missing_band_is_named(chain):
    with pytest.raises(TypeError, match="Missing .*'amp_band'.*pac_connectivity"):
        stats.pac_test(chain, phase_band=(4, 8))
