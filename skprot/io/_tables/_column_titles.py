"""What the titles of columns of numbers say that they hold."""

import re
from collections import defaultdict
from functools import lru_cache

from skprot.io._names import run_name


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
    "taxonomy taxid gene statistic difference expr row unnamed proteotypic"
)
_FILLERS = _set(
    "of per in all n nr p q t e m z adj adjusted mol molecular calc theoretical observed "
    "identified quantified percent best global columns subgroup set amino acids ms ave"
)
_PHRASES = re.compile(r"\b([pq]) (val(?:ue)?|adj)\b|\b(log|fold) (?:\d+ )?(fc|change)\b")
_COUNTED = re.compile(r"#\s*([a-z]+)", re.IGNORECASE)
# Among amounts these tell one from another, as in "raw abundance" and "unique intensity".
_VARIANTS = _set("raw norm unique razor total corrected top grouped")
# A fraction or a time point may be called no more than this.
_ALSO_SAMPLES = _set("total protein proteins start end")
_SUMMARIES = _set("sum median max min expr value values")
_KNOWN = AMOUNTS | _STATISTICS | _PROPERTIES
_WEAK = (_KNOWN | _VARIANTS | _set("apex sn signal noise height")) - _set("ln no group total")
_COMMON = _WEAK | _FILLERS
# LN is more often a lymph node.
_KINDS = AMOUNTS - {"ln", "log"} | _STATISTICS


@lru_cache(maxsize=2**16)
def _words(title: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", run_name(title)).lower()
    text = " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.replace("s/n", "sn")))
    return tuple(_PHRASES.sub(lambda m: "".join(filter(None, m.groups())), text).split())


def kind_words(title: str) -> frozenset[str]:
    """Give the words of a title that name a kind of number, not a sample."""
    words = set(_words(title))
    found = words & _KINDS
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


def could_be_sample(title: str) -> bool:
    """Tell whether a title that reads like an annotation is also given to samples."""
    return _ALSO_SAMPLES.issuperset(_words(title))


def names_summary(title: str) -> bool:
    """Tell a title whose numbers would pass for a sample's, were some samples deleted since."""
    return not _SUMMARIES.isdisjoint(_words(title))


def has_known_word(title: str) -> bool:
    return not _KNOWN.isdisjoint(_words(title))


def own_words(title: str) -> frozenset[str]:
    """Give the words of a title that can only be part of a sample's name."""
    return frozenset(w for w in _words(title) if w not in _COMMON and not w.isdigit())


def declared_scale(titles: list[str]) -> str | None:
    """Give the base of logs that every title names."""
    for scale, spelling in {"log10": "log.?10", "log": "log.?2", "ln": r"ln(?=\()"}.items():
        expression = re.compile(rf"(?<![a-z]){spelling}(?!\d)", re.IGNORECASE)
        if all(map(expression.search, titles)):
            return scale
    return None
