"""Intracranial recordings, from the clinic's file to regions across patients."""

import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from planted import (
    as_raw,
    background,
    contact_epochs,
    page_text,
    rhythm,
    write_conditions,
)

import mne_pce
from mne_pce import stats, viz
from mne_pce.cli import main
from mne_pce.exceptions import (
    ComparabilityWarning,
    DelayWarning,
    PositionWarning,
    RankWarning,
)
from mne_pce.pipeline.cleaning import Cleaning
from mne_pce.pipeline.contacts import Implant
from mne_pce.pipeline.epoching import Epoching
from mne_pce.pipeline.reading.electrodes import Electrodes, read_places
from mne_pce.report import make_report
from mne_pce.study import run_study

NAMES = [f"{shaft}{n}" for shaft in "CFP" for n in (1, 2, 3)]
PLACES = np.array(
    [(x + 5 * n, y, 20) for x, y in [(20, -20), (20, 30), (-40, -50)] for n in range(3)]
)
TABLE = pd.DataFrame(PLACES, columns=list("xyz")).assign(
    name=NAMES, lobe=np.repeat(list("cfp"), 3)
)
FIT = {"fmin": 8, "fmax": 13, "faverage": True, "reg": 0.1}


def depth(seed=0, names=NAMES, kind="eeg"):
    """C2 leads F2."""
    rng = np.random.default_rng(seed)
    signals = background(rng, 9, 7680)
    signals[[1, 4, 7]] += rhythm(rng, 7680, 0.8)
    return as_raw(signals, kind, names)


def placed(raw, places):
    positions = dict(zip(raw.ch_names, np.asarray(places) / 1e3))
    return raw.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))


def prepared(data, electrodes=None, channel_type="seeg", **cleaning):
    implant = Implant(
        channel_type,
        None if electrodes is None else Electrodes(read_places(electrodes)),
    )
    return (
        Epoching(None, None, None, 2, None, [], Cleaning(**cleaning), True, implant)
        .prepare(data)
        .epochs
    )


def test_labels_give_the_type_and_the_page_speaks_of_contacts(tmp_path, no_figures):
    depth(names=[f"SEEG {x}" for x in NAMES]).export(tmp_path / "depth.edf")
    TABLE.to_csv(tmp_path / "places.csv", index=False)
    arguments = [
        "run",
        tmp_path / "depth.edf",
        "--out",
        tmp_path / "out",
        "--regions",
        "Lobe",
    ]
    assert not main(
        [*map(str, arguments), "--electrodes", str(tmp_path / "places.csv")]
    )
    text = page_text(tmp_path / "out").casefold()
    assert "shared reference" in text
    assert not any(word in text for word in ("scalp", "sensor", "sources"))
    edges = pd.read_csv(tmp_path / "out/edges.csv").query("pce_imag_significant")
    assert edges[["source", "target", "distance"]].values.tolist() == [
        ["SEEG F2", "SEEG C2", 50]
    ]
    regions = pd.read_csv(tmp_path / "out/region_edges.csv").query("significant")
    assert regions[["source", "target"]].values.tolist() == [["f", "c"]] * 2


@pytest.mark.parametrize(
    "text",
    [
        "name\tx\ty\tz\nA1\t12.5\t-30\t4\nA2\tn/a\tn/a\tn/a\n",
        "Name;X;Y;Z\r\nA1;12,5;\N{MINUS SIGN}30;4\r\nA2;;;\r\n",
        "Patient 3\nz,name,y,x\n0.004,A1,-0.03,0.0125\nn/a,A2,n/a,n/a\n",
    ],
)
def test_tables_of_electrodes(tmp_path, text):
    (tmp_path / "places.txt").write_text(text, "utf-8")
    table = read_places(tmp_path / "places.txt")
    assert list(table["name"]) == ["A1", "A2"]
    assert_allclose(table[["mni_x", "mni_y", "mni_z"]], [(12.5, -30, 4), [np.nan] * 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y\nA1,1,2", "no column z"),
        ("name,x,y,z\nA1,1,2,three", "row 2, column z"),
        ("name,x,y,z\nA1,left,left,right", "row 2, column x"),
        ("name,x,y,z\nA1,1,2,3\nA01,1,2,4", "row 3: A01 stands twice"),
        ("name,x,y,z\nA1,1,2,3\nA2,9000,2,4", "all in mm"),
        ("name,x,y,z\nA1,1,5,2,3", "more cells"),
    ],
)
def test_bad_tables_of_electrodes(tmp_path, text, message):
    (tmp_path / "places.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_places(tmp_path / "places.csv")


def test_a_contact_without_a_row_is_named():
    with pytest.warns(PositionWarning, match="no place for P3"):
        epochs = prepared(depth(), TABLE[:-1])
    assert set(epochs.get_channel_types()) == {"seeg"}


def test_bipolar_chains_have_gaps_and_places():
    raw = depth()
    raw.info["bads"] = ["F2"]
    with pytest.warns(RuntimeWarning, match="F1, F3 have no neighbour"):
        epochs = prepared(raw, TABLE, reference="bipolar")
    good = epochs.copy().pick("data", exclude="bads")
    assert good.ch_names == ["C1-C2", "C2-C3", "P1-P2", "P2-P3"]
    assert_allclose(
        good.get_data()[0, 1], np.subtract(*raw.get_data(["C2", "C3"], 0, 256))
    )
    assert_allclose(good.info["chs"][0]["loc"][:3], PLACES[:2].mean(axis=0) / 1e3)


def test_a_notch_takes_out_the_mains_and_leaves_padding_flat():
    raw = depth().resample(256)
    lines = 1e-4 * np.sin(2 * np.pi * np.outer([50, 100], raw.times)).sum(axis=0)
    hummed = raw.copy().apply_function(lambda x: (x + lines) * (raw.times < 56))
    with pytest.warns(RuntimeWarning, match="flat"):
        epochs = prepared(hummed, notch=50)
    assert len(epochs) == 28
    assert epochs.get_data()[5:20].std() == pytest.approx(raw.get_data().std(), rel=0.1)


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PositionWarning")
def test_an_emg_that_is_picked_is_used(tmp_path, no_figures):
    raw = (
        depth()
        .pick([1, 4, 7])
        .rename_channels({"F2": "EMG"})
        .set_channel_types({"EMG": "emg"})
    )
    make_report(raw, tmp_path, picks=["C2", "P2", "EMG"])
    edges = pd.read_csv(tmp_path / "edges.csv").query("pce_imag_significant")
    assert edges[["source", "target"]].values.tolist() == [["EMG", "C2"]]


@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PCEWarning")
def test_run_reads_the_sidecars_and_a_study_names_what_it_cannot_read(
    data_file, tmp_path, no_figures
):
    root = shutil.copytree(
        data_file("ieeg/gripforce"), tmp_path / "bids", copy_function=shutil.copyfile
    )
    make_report(next(root.rglob("*.vhdr")), tmp_path / "out", bands="beta", duration=1)
    assert "among 9 contacts" in page_text(tmp_path / "out")
    root.chmod(0o755)
    (root / "sub-02/ieeg").mkdir(parents=True)
    (root / "sub-02/ieeg/sub-02_task-gripforce_ieeg.nwb").write_bytes(b"\x89HDF")
    problems = run_study(root, tmp_path / "study", duration=1, dry_run=True).problems
    assert any(x.startswith("02") and "nwb" in x for x in problems)


def swapping(folder, kind="seeg"):
    orders = {"task": (0, 1, 2, 3), "rest": (2, 3, 0, 1)}
    rows = [
        (
            n,
            name,
            contact_epochs([n, len(x), x[0]], order=x, n_epochs=20).set_channel_types(
                dict.fromkeys(["S0", "S1", "S2", "S3"], kind)
            ),
        )
        for n in range(8)
        for name, x in orders.items()
    ]
    return write_conditions(folder, rows)


@pytest.mark.slow
def test_the_same_sites_keep_their_edges_only_if_asked(tmp_path, quick_study):
    options = {
        "contrast": ("task", "rest"),
        "reg": 0.1,
        "n_permutations": 300,
        "channel_type": "seeg",
    }
    table = swapping(tmp_path, "eeg")
    with pytest.warns(ComparabilityWarning, match="not matched by name"):
        result = run_study(table, tmp_path / "out", **options)
    assert "--regions name" in page_text(tmp_path / "out")
    assert "in a single edge" not in " ".join(result.findings)
    run_study(table, tmp_path / "out", regions="name", **options)
    found = pd.read_csv(tmp_path / "out/contrast_shared_edges.csv").query(
        "beyond_power and method == 'pce_imag'"
    )
    assert found[["source", "target"]].values.tolist() == [["S0", "S1"], ["S2", "S3"]]
    assert list(np.sign(found["estimate"])) == [1, -1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mne_pce.exceptions.PCEWarning")
def test_real_patients_between_the_regions_of_an_atlas(data_file, tmp_path):
    folder = data_file("ieeg/sleep")
    run_study(
        folder / "study.csv",
        tmp_path,
        contrast=("N2", "wake"),
        bands=(11, 16),
        subjects=["p002", "p008", "p010", "p050", "p053", "p081"],
        electrodes=folder / "electrodes.tsv",
        atlas=next(data_file("atlas").rglob("lh.aparc.annot")),
        min_distance=15,
        reg=0.1,
    )
    table = pd.read_csv(tmp_path / "shared_edges.csv")
    assert (
        table["source"].str.contains("temporal").any() and table["n_subjects"].max() > 1
    )
    assert pd.read_csv(tmp_path / "contact_edges.csv")["distance"].notna().all()
    for name in ("brain", "coverage", "distance"):
        assert (tmp_path / f"figures/11-16Hz_shared_{name}.png").is_file()
    assert "scalp" not in page_text(tmp_path)


def test_region_tests_pool_in_any_order():
    covered = [
        {"a": ["C2"], "b": ["F2"]},
        {"c": ["C2"], "d": ["F2"]},
        {"b": ["F2"], "c": ["P2"]},
    ]
    results = [
        stats.region_test(depth(kind="seeg"), x, decim=3, n_permutations=50, **FIT)
        for x in covered
    ]
    first, second = (mne_pce.grand_average(x) for x in (results, results[::-1]))
    order = [second.names.index(x) for x in first.names]
    assert_allclose(
        mne_pce.to_matrix(first), mne_pce.to_matrix(second)[np.ix_(order, order)]
    )


def test_regions_leave_out_neighbours():
    raw = placed(depth(kind="seeg"), PLACES)
    regions = {"c": ["C2"], "f": ["F2"], "p": ["P2"]}
    near, far = (
        stats.region_test(
            raw, regions, min_distance=x, decim=3, rng=0, **FIT
        ).to_data_frame()
        for x in (0, 55)
    )
    assert (len(near), near["significant"].sum()) == (3, 1)
    assert (len(far), far["significant"].sum()) == (2, 0)


def test_a_bipolar_chain_with_gaps_links_no_regions():
    chains = np.diff(
        background(np.random.default_rng(0), 16, 15360).reshape(2, 8, -1), axis=1
    )
    raw = as_raw(
        np.concatenate(chains), names=[f"{x}{n}" for x in "AB" for n in range(1, 8)]
    )
    raw.drop_channels(["A1", "A6", "B3", "B6"])
    regions = {
        "mesial": ["A2", "A3"],
        "lateral": ["A4", "A5", "A7"],
        "other": raw.ch_names[5:],
    }
    with pytest.warns(RankWarning, match="share contacts"):
        assert (
            not stats.region_test(raw, regions, decim=3, rng=0, **FIT)
            .significant.get_data()
            .any()
        )


def test_contacts_of_one_name_in_other_places_are_not_pooled_in_silence():
    def fitted(seed, shift):
        epochs = placed(contact_epochs(seed), PLACES[:4] + shift)
        return mne_pce.pce_connectivity_epochs(epochs, **FIT)

    assert mne_pce.grand_average([fitted(0, 0), fitted(1, 0)]).names
    with pytest.warns(ComparabilityWarning, match="lie elsewhere in each patient"):
        mne_pce.grand_average([fitted(0, 0), fitted(1, 20)])


def test_a_converters_skew_gets_no_arrow():
    rng = np.random.default_rng(0)
    shared = np.fft.rfft(rng.standard_normal(60_000))
    late = shared * np.exp(-2j * np.pi * np.fft.rfftfreq(60_000, 1e-3) * 0.0004)
    signals = np.vstack([np.fft.irfft([shared, late]), rng.standard_normal(60_000)])
    raw = as_raw(signals + 0.3 * rng.standard_normal(signals.shape), sfreq=1e3)
    with pytest.warns(DelayWarning, match="below 1 ms"):
        assert (
            not stats.direction_test(raw, fmin=30, fmax=80).significant.get_data().any()
        )


@pytest.mark.parametrize(
    ("pitch", "kind"), [(10, "ecog"), (0.4, "ecog"), (0.4, "seeg")]
)
def test_a_grid_is_drawn_flat_at_its_own_scale(pitch, kind):
    rows, columns = np.divmod(np.arange(9), 3)
    places = np.array([-50, 10, 30]) + pitch * (
        np.outer(rows, [0.6, 0, 0.8]) + np.outer(columns, [0, 1, 0])
    )
    raw = placed(depth(kind=kind), places)
    con = mne_pce.pce_connectivity_epochs(mne.make_fixed_length_epochs(raw, 2), **FIT)
    for plot in (viz.plot_topomap, viz.plot_connectome):
        axes = plot(con, raw.info, show=False).axes[0]
        dots = np.array(
            next(x for x in axes.collections if len(x.get_offsets()) == 9).get_offsets()
        )
        assert np.ptp(dots, axis=0) == pytest.approx([2 * pitch] * 2, rel=1e-3)
        assert np.ptp(axes.get_xlim()) < 4 * pitch
        assert not axes.images and [x.get_gid() for x in axes.lines] == ["scale"]


def test_depth_contacts_are_drawn_in_a_brain_and_by_shaft():
    raw = placed(depth(kind="seeg"), PLACES).reorder_channels(NAMES[::2] + NAMES[1::2])
    con = mne_pce.pce_connectivity_epochs(mne.make_fixed_length_epochs(raw, 2), **FIT)
    for plot in (viz.plot_connectome, viz.plot_topomap, viz.plot_brain):
        above = plot(con, raw.info, show=False).axes[0].child_axes[2]
        dots = next(
            x for x in above.collections if len(x.get_offsets()) == 9
        ).get_offsets()
        assert_allclose(
            sorted(dots.tolist()), sorted(PLACES[:, :2].tolist()), atol=1e-3
        )
    labels = viz.plot_circle(con, raw.info, show=False).axes[0].texts
    around = sorted(
        labels, key=lambda x: (x.get_position()[0] - np.pi / 2) % (2 * np.pi)
    )
    assert [x.get_text() for x in around] == NAMES


def test_a_map_of_sources_colours_only_the_sources():
    epochs, _ = mne_pce.simulation.simulate_scalp(
        [(0, 1, 0.02)], 30, n_sources=4, sensors="biosemi32", rng=0
    )
    signals = mne_pce.find_sources(epochs, fmin=8, fmax=13).transform(epochs)
    axes = viz.plot_topomap(
        mne_pce.pce_connectivity_epochs(signals, **FIT), signals.info, show=False
    ).axes[0]
    assert not axes.images and len(axes.collections[0].get_offsets()) == 4
