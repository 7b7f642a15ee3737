"""What the titles of columns of numbers say that they hold."""

import re
from collections import defaultdict
from functools import lru_cache
from itertools import islice

from skprot.io._cells._rows import Rows
from skprot.io._names import clean, repeated, run_name
from skprot.io._tables._table import HEAD_ROWS


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


AMOUNTS = _set(
    "intensity intensities abundance abundances area areas quantity quantities lfq maxlfq ibaq "
    "ribaq nsaf empai ratio ratios normalized normalised unnormalized unnormalised scaled imputed "
    "log ln"
)
# These mark a column wherever they stand in its title: no sample is called so.
_STATISTICS = _set(
    "count counts psm psms spectra spectral coverage pvalue pval qvalue qval padj fdr logfc "
    "foldchange anova ttest probability mean average avg stdev stddev variance lgp"
)
# These also occur in the names of samples, so they count only in a title of nothing else.
_PROPERTIES = _set(
    "length len mass mw weight kda da pi score scores peptide peptides pep peps unique razor "
    "sequence sequences seq charge mz rt retention time total sum median max min sd cv fc fold "
    "change power rank index id ids number num no start end position confidence prob spec aa aas "
    "protein proteins group groups significance value values missing valid matches hits entrez "
    "taxonomy taxid gene statistic difference expr row unnamed"
)
_FILLERS = _set(
    "of per in all n nr p q t e m z adj adjusted mol molecular calc theoretical observed "
    "identified quantified percent best global columns subgroup set amino acids ms ave"
)
_PHRASES = re.compile(r"\b([pq]) (val(?:ue)?|adj)\b|\b(log|fold) (?:\d+ )?(fc|change)\b")
_COUNTED = re.compile(r"#\s*([a-z]+)", re.IGNORECASE)
# Among amounts these tell one from another, as in "raw abundance" and "unique intensity".
_VARIANTS = _set("raw norm unique razor total corrected top grouped")
_KNOWN = AMOUNTS | _STATISTICS | _PROPERTIES
_WEAK = (_KNOWN | _VARIANTS | _set("apex sn signal noise height")) - _set("ln no group total")


@lru_cache(maxsize=4096)
def _words(title: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", run_name(title)).lower()
    text = " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.replace("s/n", "sn")))
    return tuple(_PHRASES.sub(lambda m: "".join(filter(None, m.groups())), text).split())


def kind_words(title: str) -> frozenset[str]:
    """Give the words of a title that name a kind of number, not a sample."""
    words = set(_words(title))
    # LN is more often a lymph node.
    found = words & (AMOUNTS - {"ln", "log"} | _STATISTICS)
    found |= set(re.findall(r"\blog ?(?:2|10)\b", " ".join(_words(title))))
    found |= {word.lower() for word in _COUNTED.findall(title)} & _KNOWN
    found |= words & {"peptides"}
    if found:
        found |= words & (_VARIANTS | {"log"})
    return frozenset(word.replace(" ", "") for word in found)


def kinds_of(titles: list[str]) -> list[frozenset[str]]:
    """Give each title's kind words, and weaker ones where a sample has several columns."""
    stems = [tuple(word for word in _words(title) if word not in _WEAK) for title in titles]
    weak = [_WEAK.intersection(_words(title)) for title in titles]
    kinds = defaultdict(set)
    for stem, words in zip(stems, weak, strict=True):
        # "SD_1" and "RT_1" are more likely two classes than two numbers about sample 1.
        if not all(map(str.isdigit, stem)):
            kinds[stem].add(words)
    return [
        kind_words(title) | (words if len(kinds[stem]) > 1 else frozenset())
        for title, stem, words in zip(titles, stems, weak, strict=True)
    ]


def is_amount(words: frozenset[str]) -> bool:
    return all(w in AMOUNTS or w in _VARIANTS or w in ("log2", "log10") for w in words)


def is_annotation(title: str) -> bool:
    """Tell whether a title is all about the protein, as "Sequence length" is, with no sample."""
    words = _words(re.sub(r"log ?(2|10)|10lg(?=p)|^unnamed: \d+", "log ", title, flags=re.I))
    is_known = all(word in _KNOWN or word in _FILLERS for word in words)
    return title == "#" or (is_known and not _KNOWN.isdisjoint(words) and words != ("ln",))


def declared_scale(titles: list[str]) -> str | None:
    """Give the base of logs that every title names."""
    for scale, spelling in {"log10": "log.?10", "log": "log.?2", "ln": r"ln(?=\()"}.items():
        expression = re.compile(rf"(?<![a-z]){spelling}(?!\d)", re.IGNORECASE)
        if all(map(expression.search, titles)):
            return scale
    return None


def multi_row_titles(rows: Rows, header: list[str], numeric: list[int]) -> dict[int, str]:
    """Give the titles of some columns. If they repeat, prefix the rows of a multi-row header."""
    titles = {place: header[place] for place in numeric}
    if not repeated(titles.values()):
        return titles
    prefixes = dict.fromkeys(titles, "")
    for _, row in islice(rows.iterate(), HEAD_ROWS):
        cells = list(map(clean, row))
        if cells == header:
            break
        if sum(map(bool, cells)) < 2:
            continue
        group = ""
        for place in range(len(header)):
            group = (cells[place] if place < len(cells) else "") or group
            if group and place in prefixes:
                prefixes[place] += group + " "
        found = {place: prefixes[place] + title for place, title in titles.items()}
        if not repeated(found.values()):
            return found
    return titles
