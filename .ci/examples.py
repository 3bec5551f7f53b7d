"""Run every code block of the README and the manual, as a reader would.

A page's Python continues from the first steps of ``getting_started``, and the README's group is
that of ``group``. Commands get recordings and tables under the names that they use. ``.ci/run``
itself runs the lines that install.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_pce

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ["MNE_PCE_DATA"]).resolve()
sys.path.insert(0, str(ROOT / "tests"))


def blocks(path, language):
    text = path.read_text("utf-8")
    if path.suffix == ".md":
        return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    found = re.findall(rf"code-block:: {language}\n\n((?:   .*\n|\n)+)", text)
    return list(map(textwrap.dedent, found))


def run_python(path, codes, names):
    for code in codes:
        print(f"{path.name}: {code.splitlines()[0]}", file=sys.stderr)
        exec(compile(code, str(path), "exec"), names)
    plt.close("all")
    return names


def write_inputs():
    from studies import recording, set_participants, write_bids

    mne_pce.datasets.read_eeglab().crop(0, 60).save("my_raw.fif")
    for subject in range(6):
        for number, task in enumerate(["rest", "task"]):
            write_bids("my_bids", recording(2 * subject + number), str(subject), task)
    set_participants(Path("my_bids"), age=range(20, 26))
    Path("eegmat").symlink_to(DATA / "eegmat")
    write_patients()


def write_patients():
    from planted import as_raw, background, rhythm

    rng = np.random.default_rng(0)
    files = ["subject,condition,file"]
    contacts = ["subject,name,x,y,z,lobe"]
    for patient in (f"p{n}" for n in range(1, 7)):
        for n in (1, 2, 3):
            contacts.append(f"{patient},A{n},{-25 - 5 * n},20,30,frontal")
            contacts.append(f"{patient},B{n},{-40 - 5 * n},-20,-10,temporal")
        for state, link in [("sleep", 0.8), ("wake", 0.0)]:
            signals = rhythm(rng, 7680, link, freq=13, n_signals=6) + background(
                rng, 6, 7680
            )
            raw = as_raw(signals, "eeg", ["A1", "B1", "A2", "B2", "A3", "B3"])
            raw.export(f"{patient}_{state}.edf")
            files.append(f"{patient},{state},{patient}_{state}.edf")
    Path("patients.csv").write_text("\n".join(files))
    Path("contacts.csv").write_text("\n".join(contacts))


def main():
    start = ROOT / "doc" / "getting_started.rst"
    pages = sorted((ROOT / "doc").glob("*.rst"))
    group = ROOT / "doc" / "group.rst"
    recordings = run_python(group, blocks(group, "python"), {})["recordings"]
    readme = ROOT / "README.md"
    run_python(readme, blocks(readme, "python"), {"recordings": recordings})
    first = run_python(start, blocks(start, "python"), {})
    for page in (x for x in pages if x not in (start, group)):
        names = {x: first[x] for x in ("mne", "mne_pce", "epochs", "sources")}
        run_python(
            page, blocks(page, "python"), names | {"signals": first["signals"].copy()}
        )
    write_inputs()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for page in [ROOT / "README.md", *pages]:
        for line in "".join(blocks(page, "bash")).replace("\\\n", " ").splitlines():
            if line and not line.startswith("python3 -m venv"):
                print(f"{page.name}: {line}", file=sys.stderr)
                subprocess.run(
                    line,
                    shell=True,
                    check=True,
                    env=os.environ | {"PATH": path},
                    stdout=subprocess.DEVNULL,
                )


if __name__ == "__main__":
    mne.set_log_level("warning")
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
        os.chdir(ROOT)
