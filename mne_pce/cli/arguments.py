"""The command's flags. This loads nothing heavy, so that ``--help`` is quick."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..pipeline.rhythms import BANDS

# The flags of the first release, and those of the last before the contacts'. An abbreviation keeps
# the meaning that it had then.
_FIRST_FLAGS = (
    "band events tmin tmax duration montage exclude reg amplitude n-jobs out overwrite contrast "
    "covariate correction scheduler"
)
_LATER_FLAGS = "change-from no-filter-first"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mne-pce: error: {message} (see {self.prog} --help)\n")


class _AddBands(argparse.Action):
    """Collect ``--band 8 13``, ``--band alpha`` and ``--band theta 20 30``."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option: Any = None
    ) -> None:
        bands = list(getattr(namespace, self.dest) or [])
        words = iter(values)
        for word in words:
            try:
                bands.append(
                    word.lower()
                    if word.lower() in BANDS
                    else (float(word), float(next(words)))
                )
            except (ValueError, StopIteration):
                parser.error(
                    f"{option} takes two frequencies in Hz, or one of {', '.join(BANDS)}; "
                    f"got {' '.join(values)}"
                )
        setattr(namespace, self.dest, bands)


def _number_or_auto(word: str) -> float | str:
    try:
        return "auto" if word.lower() == "auto" else float(word)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give a number or auto; got {word!r}"
        ) from None


def _sources(word: str) -> int | str:
    if word.lower() in ("false", "no", "none", "off", "0"):
        return False
    if word.lower() == "auto" or (word.isdecimal() and int(word) > 1):
        return int(word) if word.isdecimal() else "auto"
    raise argparse.ArgumentTypeError(
        f"give auto, a number from 2, or false; got {word!r}"
    )


def _limits(word: str) -> Any:
    """Read ``auto``, ``150e-6``, ``150uV`` or ``eeg=150uV,mag=4e-12``."""

    def volts(text: str) -> float:
        micro = text.lower().endswith(("uv", "\N{MICRO SIGN}v"))
        return float(text[:-2]) * 1e-6 if micro else float(text)

    try:
        if "=" in word:
            return {
                kind.strip(): volts(x)
                for kind, x in (part.split("=") for part in word.split(","))
            }
        return "auto" if word.lower() == "auto" else volts(word)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give auto, a limit such as 150e-6 or 150uV, or eeg=150e-6,mag=4e-12; got {word!r}"
        ) from None


def _time(word: str) -> float | None:
    return None if word.lower() == "none" else float(word)


def _add_preparation(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("preparing the data").add_argument
    add(
        "--reference",
        nargs="+",
        metavar="CHANNEL",
        help="re-reference to these channels, to the average, or bipolar along each shaft",
    )
    add(
        "--reject",
        type=_limits,
        metavar="LIMIT",
        help="drop epochs above this peak-to-peak size (150uV), or auto",
    )
    add(
        "--notch",
        type=float,
        metavar="HZ",
        help="filter out the mains and its harmonics",
    )
    add(
        "--picks",
        nargs="+",
        metavar="CHANNEL",
        help="use only these channels, or types such as mag",
    )
    add(
        "--baseline",
        nargs=2,
        type=_time,
        metavar=("START", "END"),
        help="subtract each epoch's mean over these seconds",
    )


def _add_contacts(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("intracranial contacts").add_argument
    add(
        "--channel-type",
        type=str.lower,
        choices=["seeg", "ecog", "dbs", "eeg"],
        help="what the channels are that the file calls EEG",
    )
    add(
        "--electrodes",
        type=Path,
        metavar="FILE",
        help="a table with name, x, y, z in mm or m, and perhaps subject, type and more",
    )
    add(
        "--regions",
        metavar="COLUMN",
        help="a column of that table, name for the same sites, or a table of named MNI points",
    )
    add(
        "--min-distance",
        type=float,
        default=0,
        metavar="MM",
        help="between regions, leave out contacts that are nearer than this",
    )


def _add_selection(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("selecting recordings").add_argument
    for name in ("subjects", "task", "session", "acquisition", "run"):
        add(
            f"--{name}",
            nargs="+",
            action="extend",
            metavar="LABEL",
            help=f"use only these {name.rstrip('s')}s",
        )


def _add_analysis(command: argparse.ArgumentParser) -> None:
    """Add the options that say how a recording is analysed."""
    add = command.add_argument
    add(
        "--band",
        nargs="+",
        action=_AddBands,
        dest="bands",
        metavar="BAND",
        help=f"LOW HIGH in Hz, or {', '.join(BANDS)}; may be repeated (default: alpha)",
    )
    add(
        "--events",
        action="append",
        metavar="NAME",
        help="cut epochs around this annotation or stim code; repeat it to pool several",
    )
    add(
        "--tmin",
        type=float,
        help="start of the epochs in s (default: -0.5 with --events; blocks are tiled)",
    )
    add(
        "--tmax", type=float, help="end of the epochs in s (default: 1.5 with --events)"
    )
    add(
        "--duration",
        type=float,
        default=2.0,
        help="epoch length in s without --events, or in blocks (default: 2)",
    )
    add(
        "--no-filter-first",
        dest="filter_first",
        action="store_false",
        help="filter each epoch alone, and lose the filter's edge at both its ends",
    )
    add(
        "--montage",
        metavar="NAME",
        help="a standard montage, for files without positions",
    )
    add(
        "--exclude",
        nargs="+",
        default=[],
        metavar="CHANNEL",
        help="channels to leave out",
    )
    add(
        "--reg",
        type=_number_or_auto,
        default="auto",
        help="the penalty's strength, or auto (default)",
    )
    add(
        "--amplitude",
        type=_number_or_auto,
        default=0.0,
        help="the weight of amplitude, from 0 (default) to 1, or auto",
    )
    add(
        "--sources",
        type=_sources,
        default="auto",
        help="also analyse sources: auto (default), their number, or false",
    )
    add(
        "--evoked",
        choices=["auto", "keep", "remove"],
        default="auto",
        help="what is locked to the event; auto (default) removes it around events",
    )
    add(
        "--pac",
        nargs="+",
        action=_AddBands,
        metavar="BAND",
        help="also test phase-amplitude coupling of a slow and a fast band, such as theta gamma",
    )
    add(
        "--change-from",
        nargs=2,
        type=_time,
        metavar=("START", "END"),
        help="also test how the coupling changes from this baseline, in seconds",
    )
    add(
        "--atlas",
        type=Path,
        metavar="FILE",
        help="name the regions from this volume in MNI space, or .annot of fsaverage",
    )
    add("--n-jobs", type=int, default=1, help="the number of workers (default: 1)")
    _add_preparation(command)
    _add_contacts(command)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all the subcommands."""
    parser = _Parser(
        prog="mne-pce",
        description="Direct phase coupling in EEG, MEG and intracranial recordings.",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser(
        "demo", help="analyse simulated EEG whose network is known"
    )
    demo.add_argument(
        "--out", type=Path, help="the folder to write (default: mne-pce-demo)"
    )
    run = commands.add_parser("run", help="analyse recordings")
    add = run.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="Raw or Epochs that MNE reads",
    )
    add(
        "--out",
        type=Path,
        required=True,
        help="the folder to write; several files get one each in it",
    )
    add("--contrast", nargs=2, metavar=("A", "B"), help="compare two kinds of event")
    _add_analysis(run)
    study = commands.add_parser(
        "study", help="analyse a whole study, and test the group"
    )
    add = study.add_argument
    add(
        "source",
        nargs="?",
        type=Path,
        metavar="SOURCE",
        help="a BIDS root, or a table with the columns subject, condition and file",
    )
    add("--out", type=Path, required=True, help="the folder to write, or to resume in")
    add(
        "--contrast",
        nargs="+",
        metavar="NAME",
        help="test A minus B, or whether three or more differ: conditions, groups or COLUMN=VALUE",
    )
    add("--covariate", metavar="COLUMN", help="test the relation to this column")
    add("--formula", help='a model of the columns, such as "group * condition + age"')
    add(
        "--term",
        action="append",
        help="the term of the formula to test; may be repeated (default: all)",
    )
    add(
        "--dry-run",
        action="store_true",
        help="list the recordings, epochs, questions and problems; fit nothing",
    )
    add(
        "--correction",
        choices=["cluster", "max", "fdr", "bonferroni"],
        default="cluster",
        help="for the comparisons (default: cluster)",
    )
    add(
        "--own-peak",
        action="store_true",
        help="centre each band on every subject's own peak",
    )
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _add_analysis(study)
    _add_selection(study)
    for command in (demo, run, study):
        command.add_argument(
            "--overwrite", action="store_true", help="replace earlier results"
        )
    return parser


def _spelled_out(word: str) -> str:
    """Expand an abbreviation that was unambiguous before there were more flags."""
    flag, *value = word.partition("=")
    for flags in (_FIRST_FLAGS, f"{_FIRST_FLAGS} {_LATER_FLAGS}"):
        found = [
            x for x in flags.split() if len(flag) > 2 and f"--{x}".startswith(flag)
        ]
        if len(found) == 1:
            return "".join([f"--{found[0]}", *value])
    return word


def _as_typed(value: Any) -> Any:
    """Read names as UTF-8 where the locale could not; paths keep their bytes."""
    if isinstance(value, list):
        return list(map(_as_typed, value))
    if isinstance(value, str):
        return value.encode("utf-8", "surrogateescape").decode(
            "utf-8", "surrogateescape"
        )
    return value


def parse(argv: Sequence[str] | None) -> dict[str, Any]:
    """Return the subcommand and its options."""
    parser = build_parser()
    options = vars(
        parser.parse_args(map(_spelled_out, sys.argv[1:] if argv is None else argv))
    )
    if options["command"] == "study" and options["source"] is None:
        # A source that follows the contrast's names is taken for one of them.
        if len(options["contrast"] or []) < 3:
            parser.error("the following arguments are required: SOURCE")
        options["source"] = Path(options["contrast"].pop())
    if len(options.get("contrast") or "AB") < 2:
        parser.error("--contrast takes two or more names")
    return {name: _as_typed(value) for name, value in options.items()}
