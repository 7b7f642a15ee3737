"""A small made-up file of every format, for tests that go through all of them.

``FILES`` is by the name of the module in ``skprot.io._formats``, with a word after a colon where a
module reads several layouts. Tables from no known tool are under ``plain``.
"""

import pkgutil
from dataclasses import dataclass, field

import numpy as np

from skprot.io import _formats

MODULES = sorted(module.name for module in pkgutil.iter_modules(_formats.__path__))
SAMPLES = ["ctrl_1", "ctrl_2", "case_1", "case_2"]
N_ROWS = 12
_rng = np.random.default_rng(0)
LOGS = np.round(_rng.normal(21, 2, (N_ROWS, 1)) + _rng.normal(0, 0.3, (N_ROWS, len(SAMPLES))), 4)
RAW = np.round(2**LOGS, 1)
PEPTIDES = ["".join(_rng.choice(list("ADEFGHILNQSTVY"), 9)) + "K" for _ in range(N_ROWS)]


@dataclass(frozen=True)
class SmallFile:
    """Rows of cells, whose table has its titles in the row ``header``.

    ``samples`` is None for a file that is refused.
    """

    name: str
    rows: list[list[str]]
    samples: list[str] | None = field(default_factory=SAMPLES.copy)
    header: int = 0

    @property
    def text(self):
        separator = "," if self.name.endswith(".csv") else "\t"
        return "".join(separator.join(row) + "\n" for row in self.rows)

    def write(self, folder):
        path = folder / self.name
        path.write_text(self.text, encoding="utf-8")
        return path


def _fill(templates, row, **more):
    protein = f"P{10000 + row}"
    known = {
        "p": protein,
        "entry": f"sp|{protein}|G{row}_HUMAN",
        "g": f"G{row}",
        "pep": PEPTIDES[row],
        "i": row + 1,
        "n": 2 + row * 5 % 7,
        "pos": 17 + 31 * row,
        "total": round(RAW[row].sum(), 1),
    }
    return [template.format(**known, **more) for template in templates]


def _split(columns):
    """Turn ``title=template|title=template`` into the titles and the templates."""
    return zip(*(column.split("=") for column in columns.split("|") if column), strict=True)


def wide(before, title="{}", after="", values=RAW):
    """Give a row for each feature, and a column for each sample."""
    (left, starts), (right, ends) = _split(before), _split(after) if after else ((), ())
    rows = [[*left, *map(title.format, SAMPLES), *right]]
    return rows + [
        [*_fill(starts, row), *map(str, values[row]), *_fill(ends, row)] for row in range(N_ROWS)
    ]


def long(columns, values=RAW):
    """Give a row for each feature in each sample ``{s}``, with its value ``{v}``."""
    titles, templates = _split(columns)
    return [list(titles)] + [
        _fill(templates, row, s=sample, v=values[row, place], w=place + 1, c=sample[:4])
        for place, sample in enumerate(SAMPLES)
        for row in range(N_ROWS)
    ]


def _across(first, template):
    return [*first, *(_fill([template], row)[0] for row in range(N_ROWS))]


def _by_sample(values, *templates):
    return [
        [*(template.format(sample) for template in templates), *map(str, values[:, place])]
        for place, sample in enumerate(SAMPLES)
    ]


def _mztab():
    rows = [["MTD", "mzTab-version", "1.0.0"]]
    for number, sample in enumerate(SAMPLES, 1):
        rows.append(["MTD", f"ms_run[{number}]-location", f"file:///runs/{sample}.mzML"])
        rows.append(["MTD", f"assay[{number}]-ms_run_ref", f"ms_run[{number}]"])
    table = wide("PRH=PRT|accession={p}|description=Protein {i}")
    table[0][3:] = [f"protein_abundance_assay[{number}]" for number in range(1, 5)]
    return SmallFile("result.mzTab", rows + table, header=len(rows))


def _perseus():
    header, *body = wide("Gene names={g}", after="Peptides={n}|Protein IDs={p}", values=LOGS)
    header, *body = (row[1:] + row[:1] for row in (header, *body))
    return SmallFile("matrix.txt", [header, ["#!{Type}E", *"EEENTT"], *body])


def _olink_wide():
    rows = [
        ["Study", "Olink NPX Signature"],
        ["NPX data"],
        [*_across(["Panel"], "CVD"), "CVD", "CVD"],
        [*_across(["Assay"], "{g}"), "Plate ID", "QC Warning"],
        [*_across(["Uniprot ID"], "{p}"), "", ""],
        [*_across(["OlinkID"], "OID{pos:05}"), "", ""],
        *([*row, "plate1", "Pass"] for row in _by_sample(np.round(LOGS - 16, 4), "{}")),
        [*_across(["LOD"], "0.5"), "", ""],
    ]
    return SmallFile("npx_wide.csv", rows, header=3)


def _somascan():
    indent = [""] * 3
    rows = [
        ["^HEADER"],
        ["!Version", "1.2"],
        ["^COL_DATA"],
        ["!Name", "SeqId", "EntrezGeneSymbol", "Type"],
        ["^ROW_DATA"],
        ["!Name", "SampleId", "SampleType", "RowCheck"],
        ["^TABLE_BEGIN"],
        _across([*indent, "SeqId"], "{pos}-{n}"),
        _across([*indent, "EntrezGeneSymbol"], "{g}"),
        _across([*indent, "Type"], "Protein"),
        _across(["SampleId", "SampleType", "RowCheck", ""], ""),
        *_by_sample(RAW, "{}", "Sample", "PASS", ""),
    ]
    return SmallFile("study.adat", rows, header=10)


_RUNS = "D:\\runs\\{}.raw"
_FRAGPIPE = "Protein={entry}|Protein ID={p}|Entry Name={g}_HUMAN|Gene={g}"
FILES = {
    "_diann": SmallFile(
        "report.tsv",
        long(
            "Run={s}|Protein.Group={p}|Protein.Ids={p}|Genes={g}|PG.MaxLFQ={v}|"
            "Modified.Sequence={pep}|Precursor.Id={pep}2|Precursor.Charge=2|Q.Value=0.001|"
            "PG.Q.Value=0.001|Precursor.Normalised={v}"
        ),
    ),
    "_diann_matrix": SmallFile(
        "report.pg_matrix.tsv",
        wide(
            "Protein.Group={p}|Protein.Names={g}_HUMAN|Genes={g}|"
            "First.Protein.Description=Protein {i}|N.Sequences={n}",
            _RUNS,
        ),
    ),
    "_diann_matrix:renamed": SmallFile(
        "report.pr_matrix.tsv",
        wide(
            "Protein.Group={p}|Protein.Ids={p}|Genes={g}|Proteotypic=1|Stripped.Sequence={pep}|"
            "Modified.Sequence={pep}|Precursor.Charge=2|Precursor.Id={pep}2"
        ),
    ),
    "_diann_site_report": SmallFile(
        "report.site_report.tsv",
        long(
            "Run={s}|Precursor.Id={pep}2|Protein={p}|Residue=S|Site={pos}|Occupied=1"
            "|Probability=0.9|Fragment.Sum={v}"
        ),
    ),
    "_spectronaut_sites": SmallFile(
        "Report_sites.tsv", long("R.FileName={s}|PTM.CollapseKey={p}_S{pos}_M1_3|PTM.Quantity={v}")
    ),
    "_spectronaut_sites:pivot": SmallFile(
        "Report_sites_pivot.tsv", wide("PTM.CollapseKey={p}_S{pos}_M1_3", "[1] {}.raw.PTM.Quantity")
    ),
    "_diann_site_matrix": SmallFile(
        "report.phosphosites_90.tsv",
        wide(
            "Protein={p}|Protein.Names={g}_HUMAN|Gene.Names={g}|Residue=S|Site={pos}|Sequence={pep}",
            _RUNS,
        ),
    ),
    "_fragpipe:channels": SmallFile(
        "protein.tsv",
        wide(
            f"{_FRAGPIPE}|Length={{pos}}|Protein Probability=1|Total Intensity={{total}}|"
            "Unique Intensity={total}|Razor Intensity={total}|Indistinguishable Proteins="
        ),
    ),
    "_fragpipe": SmallFile(
        "combined_protein.tsv",
        wide(
            f"{_FRAGPIPE}|Protein Probability=1|Combined Total Peptides={{n}}",
            "{} MaxLFQ Intensity",
            "Indistinguishable Proteins=",
        ),
    ),
    "_fragpipe_peptides": SmallFile(
        "combined_peptide.tsv",
        wide(f"Peptide Sequence={{pep}}|Prev AA=K|Charges=2|{_FRAGPIPE}", "{} Intensity"),
    ),
    "_fragpipe_sites": SmallFile(
        "combined_site_STY_79.9663.tsv",
        wide(
            f"Index={{p}}_S{{pos}}|{_FRAGPIPE}|Peptide={{pep}}|Best Localization Probability=0.99",
            "{} Intensity",
        ),
    ),
    "_gct": SmallFile(
        "table.gct",
        [
            ["#1.3"],
            [str(N_ROWS), str(len(SAMPLES)), "1", "0"],
            *wide("id={p}|geneSymbol={g}", values=LOGS),
        ],
        header=2,
    ),
    "_maxquant": SmallFile(
        "proteinGroups.txt",
        wide(
            "Protein IDs={p}|Majority protein IDs={p}|Gene names={g}|Peptides={n}|"
            "Intensity={total}",
            "LFQ intensity {}",
            "Reverse=|Potential contaminant=|id={i}",
        ),
    ),
    "_maxquant_evidence": SmallFile(
        "evidence.txt",
        long("Sequence={pep}|Proteins={p}|Raw file={s}|Charge=2|Intensity={v}"),
        None,
    ),
    "_maxquant_peptides": SmallFile(
        "peptides.txt",
        wide(
            "Sequence={pep}|Proteins={p}|Leading razor protein={p}|Intensity={total}",
            "Intensity {}",
            "Reverse=|id={i}",
        ),
    ),
    "_maxquant_sites": SmallFile(
        "Phospho (STY)Sites.txt",
        wide(
            "Proteins={p}|Positions within proteins={pos}|Protein={p}|Localization prob=0.99|"
            "Amino acid=S|Intensity={total}",
            "Intensity {}",
            "Reverse=|Position={pos}",
        ),
    ),
    "_msstats": SmallFile(
        "msstats.csv",
        long(
            "ProteinName={p}|PeptideSequence={pep}|PrecursorCharge=2|FragmentIon=NA|"
            "ProductCharge=NA|IsotopeLabelType=L|Condition={c}|BioReplicate={w}|Run={s}|"
            "Intensity={v}"
        ),
    ),
    "_mztab": _mztab(),
    "_olink_long": SmallFile(
        "npx.csv",
        long(
            "SampleID={s}|SampleType=SAMPLE|WellID=A{w}|PlateID=plate1|OlinkID=OID{pos:05}|"
            "UniProt={p}|Assay={g}|AssayType=assay|Panel=CVD|NPX={v}|SampleQC=PASS",
            np.round(LOGS - 16, 4),
        ),
    ),
    "_olink_wide": _olink_wide(),
    "_peaks": SmallFile(
        "proteins.csv",
        wide(
            "Protein Group={i}|Protein ID={pos}|Accession={p}|-10lgP={pos}.5|#Peptides={n}",
            "Area {}",
            "Avg. Mass={pos}00|Description=Protein {i}",
        ),
    ),
    "_peaks_peptides": SmallFile(
        "peptide.csv",
        wide(
            "Peptide={pep}|Quality=1.5|Significance=2{n}.5|Avg. Area={total}",
            after="Sample Profile (Ratio)=1:1:1:1|ctrl={total}|case={total}|"
            "Group Profile (Ratio)=1:1|#Vector={n}|Accession={p}|PTM=",
        ),
    ),
    "_perseus": _perseus(),
    "_proteome_discoverer": SmallFile(
        "Proteins.txt",
        wide(
            "Protein FDR Confidence: Combined=High|Master=IsMasterProtein|Accession={p}|"
            "Description=Protein {i}|Sum PEP Score={pos}.5|# Peptides={n}",
            "Abundance: {}",
        ),
    ),
    "_proteome_discoverer_peptides": SmallFile(
        "PeptideGroups.txt",
        wide(
            "Confidence=High|Annotated Sequence=[K].{pep}.[A]|Modifications=|"
            "Master Protein Accessions={p}",
            "Abundance: {}",
        ),
    ),
    "_sage": SmallFile(
        "lfq.tsv",
        wide(
            "peptide={pep}|charge=2|proteins={entry}|q_value=0.001|score=0.9|spectral_angle=0.9",
            "{}.mzML.gz",
        ),
    ),
    "_sdrf": SmallFile(
        "study.sdrf.tsv",
        [
            ["source name", "characteristics[disease]", "comment[data file]"],
            *([sample, sample[:4], f"{sample}.raw"] for sample in SAMPLES),
        ],
        None,
    ),
    "_skyline": SmallFile(
        "skyline.csv",
        long(
            "Protein Name={p}|Peptide Modified Sequence={pep}|Precursor Charge=2|"
            "Replicate Name={s}|Total Area={v}"
        ),
    ),
    "_somascan": _somascan(),
    "_spectronaut": SmallFile(
        "Report.tsv",
        long("R.Condition={c}|R.FileName={s}|PG.ProteinGroups={p}|PG.Genes={g}|PG.Quantity={v}"),
    ),
    "_spectronaut:pivot": SmallFile(
        "Report_pivot.tsv", wide("PG.ProteinGroups={p}|PG.Genes={g}", "[1] {}.raw.PG.Quantity")
    ),
    "_tmt_integrator": SmallFile(
        "abundance_protein_MD.tsv",
        wide(
            "Index={p}|NumberPSM={n}|Gene={g}|MaxPepProb=0.999|ReferenceIntensity=2{n}.25",
            values=LOGS,
        ),
    ),
    "plain:raw": SmallFile("raw.csv", wide("protein={p}|gene={g}")),
    "plain:logs": SmallFile("logs.tsv", wide("protein={p}", values=LOGS)),
    "plain:titled": SmallFile(
        "titled.csv",
        wide("protein={p}", "Intensity {}", values=RAW),
        [f"Intensity {sample}" for sample in SAMPLES],
    ),
    "plain:rows": SmallFile("rows.csv", [_across(["sample"], "{p}"), *_by_sample(LOGS, "{}")]),
}
