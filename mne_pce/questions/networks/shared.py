"""Which edges people share, and which of these differ."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import mne
import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from ...caveats import Caveat, repeating
from ...core.checks import listing
from ...exceptions import DesignWarning, SourceWarning
from ...networks.matching import CLEAR
from ...networks.shared import SharedEdges, shared_edges, shared_values
from ...networks.subject import (
    MNI,
    checked_nodes,
    coupling,
    edge_pvalues,
    edges_of,
    with_method,
)
from ...pipeline.contacts import with_distances
from ...pipeline.pages.findings import no_proof_of_absence
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import MEASURES, capital, counted, p_value, span
from ...pipeline.settings import Settings
from ...sources.atlas.regions import nearest_regions
from ...stats.common.beyond_power import MatchedTests
from ..common.given import Study
from ..common.question import Answer
from ..common.verdicts import verdict_columns
from ..contrast.hypotheses import SUBJECT, Hypothesis
from ..contrast.power import BandPower, PowerChange
from ..contrast.subjects import Compared
from .people import People

_LEVEL = 0.05
_NO_REGIONS = (
    "Contacts lie elsewhere in each patient, so their edges are matched only through regions. Give "
    "--regions with a column of --electrodes, or --atlas; or --regions name if everyone has the "
    "same sites."
)
_OWN_SOURCES = (
    "Each subject's own sources were found in all their conditions together, after any dimension "
    "that one had lost was taken out of all. Their networks were fitted to three Slepian tapers, "
    "with a ridge penalty of {:g}."
)
_DISCOVERED = (
    "Lagged edges were matched across subjects by the places of their two ends, and counted as "
    "shared if they recurred more than when each subject's network was laid anew on their own "
    "sources (mne-pce's own method; see Wang et al., 2018)."
)
_GIVEN = (
    "Edges were matched across subjects by the regions of their ends, leaving out channels that "
    "shared a contact{}. Two regions counted as coupled if more subjects had an edge between them "
    "than a binomial test allows, with Bonferroni's correction."
)


def _matched(people: People, settings: Settings) -> dict[str, SharedEdges]:
    """Return the shared edges of each measure."""
    regions = settings.regions_of_contacts if people.of_contacts else settings.regions
    if len(people.networks) < 2 or (people.of_contacts and regions is None):
        return {}
    return {
        method: shared_edges(
            [with_method(x, method) for x in people.networks.values()],
            regions=regions,
            min_distance=settings.min_distance,
            alpha=_LEVEL / people.n_bands,
            rng=settings.seed,
        )
        for method in (["pce", "pce_imag"] if people.of_contacts else ["pce_imag"])
    }


@dataclass(eq=False, kw_only=True)
class Shared(Answer):
    """The edges that some ``people`` share, by method; or the ``fault`` that prevented it."""

    DESCRIBES = True
    OWN = True

    kind: str = "shared"
    people: People
    settings: Settings
    edges: dict[str, SharedEdges] = field(default_factory=dict)
    fault: str = ""

    @classmethod
    def of(cls, people: People, settings: Settings) -> "Shared":
        """Discover the edges, or take those between the regions that were given."""
        title = "Coupled regions" if people.of_contacts else "Shared edges"
        answer = cls(
            title=title, level=people.between_shared, people=people, settings=settings
        )
        try:
            answer.edges = _matched(people, settings)
        except ValueError as error:  # The regions do not suit these nodes.
            answer.fault = str(error)
        return answer

    @property
    def table_name(self) -> str:
        """The table of the edges themselves."""
        return "shared_edges.csv"

    @property
    def n_tests(self) -> int:
        """One for each measure."""
        return len(self.edges)

    @property
    def discovered(self) -> bool:
        """Whether the edges were found, and not given."""
        return not self.people.of_contacts and self.settings.regions is None

    def rows(self, method: str) -> pd.DataFrame:
        """Return a row for each edge of one measure, corrected over the bands."""
        shared = self.edges[method]
        table = shared.to_data_frame().reset_index()
        table["pvalue_corrected"] = np.minimum(
            self.people.n_bands * table["pvalue_corrected"], 1
        )
        table["significant"] = table["pvalue_corrected"] <= _LEVEL
        if (
            (atlas := self.settings.atlas_regions)
            and len(table)
            and not self.people.of_contacts
        ):
            regions = nearest_regions(shared.nodes[MNI].to_numpy(float), atlas, 1)[0][
                :, 0
            ]
            table[["source_region", "target_region"]] = regions[shared.matching.edges.T]
        return table

    def _labelled(self, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat(tables, names=["method", None]).reset_index(0)
        table.insert(0, "band", self.level.band)
        return table

    def table(self) -> pd.DataFrame:
        """Return the rows of all measures."""
        if not self.edges:
            return pd.DataFrame(
                columns=[
                    "band",
                    "method",
                    "edge",
                    "source",
                    "target",
                    "pvalue_corrected",
                ]
            )
        return self._labelled({x: self.rows(x) for x in self.edges})

    def _values(self, shared: SharedEdges) -> pd.DataFrame:
        """Return each subject's own edge, and its value in each of their conditions."""
        rows = [
            (n, [x]) for n, own in enumerate(shared.networks) for x in own.conditions
        ]
        tables = (
            pd.DataFrame(
                {
                    "subject": n,
                    "condition": x,
                    "edge": range(len(shared)),
                    "value": con.values.ravel(),
                }
            )
            for (n, (x,)), con in zip(rows, shared_values(shared, rows, None))
        )
        members = shared.members.rename(
            columns={"source": "own_source", "target": "own_target"}
        )
        table = (
            shared.to_data_frame()[["source", "target"]].reset_index().merge(members)
        )
        table = table.merge(pd.concat(tables))
        return table.assign(
            subject=np.array(list(self.people.networks))[table["subject"]]
        )

    def contact_edges(self) -> pd.DataFrame:
        """Return a row for each pair of each patient's contacts, in all conditions together."""
        tables = []
        for subject, network in self.people.networks.items():
            nodes = checked_nodes(network)
            rows, columns = (nodes["name"].to_numpy()[x] for x in edges_of(network))
            table = pd.DataFrame(
                {"subject": subject, "source": rows, "target": columns}
            )
            for method in ("pce", "pce_imag"):
                own = with_method(network, method)
                values = coupling(own, "pooled")
                table[method] = np.abs(values) if method == "pce" else values
                table[f"{method}_p_fdr"] = false_discovery_control(edge_pvalues(own))
                table[f"{method}_significant"] = table[f"{method}_p_fdr"] <= CLEAR
            tables.append(with_distances(table, nodes))
        table = pd.concat(tables, ignore_index=True)
        table.insert(0, "band", self.level.band)
        return table

    def tables(self) -> dict[str, pd.DataFrame]:
        """Add the tables of the networks, and of every subject's values."""
        tables = {"networks.csv": self.people.table(), self.table_name: self.table()}
        if values := {
            method: self._values(x) for method, x in self.edges.items() if len(x)
        }:
            tables["shared_values.csv"] = self._labelled(values)
        if self.people.of_contacts:
            tables["contact_edges.csv"] = self.contact_edges()
        return tables

    def _found(self, method: str) -> str:
        table = self.rows(method)
        found = table.query("significant").sort_values(["pvalue_corrected", "edge"])
        what = MEASURES[method]
        if self.discovered and found.empty:
            return (
                "No edge recurs in one place more than chance allows. "
                + no_proof_of_absence(
                    "sources are placed only roughly, above all with few sensors, and people may "
                    "use "
                    "other edges"
                )
            )
        covered = counted(table["pvalue_corrected"].count(), "pair")
        if found.empty:
            return f"Of {covered} that two or more subjects cover, none shows {what} beyond chance."
        best = found.iloc[0]
        start = (
            f"{capital(what)} recurs in {len(found)} of {covered} that two or more subjects "
            "cover"
        )
        if self.discovered:
            start = (
                f"{capital(counted(len(found), 'edge'))} of {what} "
                f"{'recur' if len(found) > 1 else 'recurs'} in one place across people"
            )
        text = (
            f"{start}, most clearly between {best['source']} and {best['target']} "
            f"({best['n_clear']} of "
            f"{best['n_subjects']} have it; corrected {p_value(best['pvalue_corrected'])})."
        )
        led = (
            found[found["pvalue_leads"] * len(found) <= _LEVEL]
            if method == "pce_imag"
            else found[:0]
        )
        pairs = (
            (x.source, x.target)[:: 1 if x.source_leads > 0.5 else -1]
            for x in led.itertuples()
        )
        arrows = listing((f"{first} leads {second}" for first, second in pairs), 3)
        return f"{text} In most people, {arrows}." if len(led) else text

    def finding(self) -> str:
        """Say what people share, and how well their networks repeat."""
        table = self.people.table().dropna(subset="reliability")
        nodes = "contacts" if self.people.of_contacts else "sources of their own"
        sentences = [
            f"{self.heading}, {counted(len(self.people.networks), 'subject')} with "
            f"{span(list(table['n_nodes']))} {nodes}.",
            *map(self._found, reversed(self.edges)),
            self.fault,
            _NO_REGIONS
            if self.people.of_contacts and not (self.edges or self.fault)
            else "",
            "A person's lagged network repeats between two halves of their data with a cosine of "
            f"{table['reliability'].mean():.2f} on average.",
            self.people.left_out(),
        ]
        return " ".join(filter(None, sentences))

    def methods(self) -> list[str]:
        """Say how the networks were found, and how their edges were matched."""
        reg = next(iter(self.people.networks.values())).dataset.attrs["reg"]
        sentences = [_OWN_SOURCES.format(reg)]
        if self.people.of_contacts:
            sentences = [
                "Each subject's network was fitted to three Slepian tapers, with a ridge penalty "
                f"of {reg:g}."
            ]
        near = self.settings.min_distance
        if self.edges:
            sentences.append(
                _DISCOVERED
                if self.discovered
                else _GIVEN.format(f" or lay within {near:g} mm" if near else "")
            )
        return sentences

    def caveats(self) -> list[Caveat]:
        """Name those who have no network, and say what is wrong with the regions."""
        caveats = (
            [Caveat(f"The edges could not be matched. {self.fault}", DesignWarning)]
            if self.fault
            else []
        )
        if lacking := self.people.left_out():
            caveats.append(
                Caveat(f"{capital(self.level.title)}: {lacking}", SourceWarning)
            )
        return caveats

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw the edges and, for contacts, the coverage and the coupling against distance."""
        from .pictures import show_shared

        page.section = self.heading
        show_shared(page, name, self)


@dataclass(eq=False, kw_only=True)
class SharedCompared(Compared):
    """A hypothesis on the values of the ``shared`` edges."""

    LEADS = False
    OWN = True

    shared: Shared

    @classmethod
    def on(
        cls, study: Study, shared: Shared, hypothesis: Hypothesis
    ) -> "SharedCompared | None":
        """Test each measure, without and with matched noise; or return None if that cannot be."""
        people = shared.people
        hypothesis, listed = people.rows(hypothesis)
        edges = {method: x for method, x in shared.edges.items() if len(x)}
        if not (edges and listed):
            return None
        inference = shared.settings.inference
        if (
            inference.correction == "cluster"
        ):  # These edges are few, and each is its own claim.
            inference = replace(inference, correction="max", threshold=None)
        answer = cls(
            kind=hypothesis.kind,
            title=hypothesis.title,
            level=people.between_shared,
            n_subjects=hypothesis.table[SUBJECT].nunique(),
            hypothesis=hypothesis,
            spectra=BandPower.of(study, people.level),
            seed=shared.settings.seed,
            shared=shared,
        )
        rows = [(list(people.networks).index(subject), own) for subject, own in listed]
        for method, own in edges.items():
            answer.test(method, shared_values(own, rows, None), inference)
            if method not in answer.tests:
                continue
            with repeating():
                matching = "conditions" if hypothesis.design()[0].within else "subjects"
            try:
                test, agree = answer.repeated(
                    method, shared_values(own, rows, matching), inference
                )
                answer.matched[method] = MatchedTests([test], [agree])
            except ValueError:  # Too few of the networks could be matched.
                reasons = (x.dataset.attrs["unmatched"] for x in own.networks)
                answer.unmatched = next(filter(None, reasons), "")
        if answer.tests:
            answer.change = PowerChange.of(answer.spectra, hypothesis)
        return answer

    @property
    def name(self) -> str:
        """Tell its files from those of the channels."""
        return f"{self.level.band}_shared_{self.kind}"

    @property
    def table_name(self) -> str:
        """Do the same for its table."""
        return f"{self.kind}_shared_edges.csv"

    @property
    def family(self) -> Hashable:
        """It is corrected over the bands that have shared edges."""
        return self.title, "shared"

    def rows(self, method: str) -> pd.DataFrame:
        """Add the number of subjects who cover each edge, and the verdict on any kind of term."""
        covered = self.shared.rows(method)["n_subjects"].to_numpy()
        verdict = verdict_columns(self.beyond_power(method))
        return super().rows(method).assign(n_subjects=covered, **verdict)

    def sensitivity(self, methods: list[str]) -> str:
        """Say so if few subjects cover the edges, which then limits what can be found."""
        tested = np.isfinite(self.tests[methods[0]]["pvalue"].ravel())
        covered = self.shared.rows(methods[0])["n_subjects"][tested]
        if covered.median() >= 0.9 * self.n_subjects:
            return super().sensitivity(methods)
        return (
            f"only {span(list(covered))} of the subjects cover each pair that was tested, and "
            f"{counted((~tested).sum(), 'pair')} had too few for a test"
        )

    def methods(self) -> list[str]:
        """Say which values were compared."""
        value = "the strength of their edges between two regions"
        if not (
            self.shared.people.of_contacts
            and isinstance(self.shared.settings.regions_of_contacts, str)
        ):
            value = (
                "their own edge, chosen and turned without regard to condition or group"
            )
        return (
            [
                f"Each subject's value was {value}; these were compared as the networks' strengths "
                "were, "
                "and corrected over the edges."
            ]
            if self.tests
            else []
        )

    def show(self, page: Page, name: str, info: mne.Info | None) -> None:
        """Draw the edges that differ, and every subject's values."""
        from .pictures import show_compared

        if self.tests:
            self.start_section(page)
            show_compared(page, name, self)
