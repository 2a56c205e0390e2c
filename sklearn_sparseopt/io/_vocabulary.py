"""What the field's tools, and people, call the parts of a table."""

import re
from collections.abc import Sequence

from .._checks.lineages import RANKS
from ._ranks import HEADER_START, LEVELS

_AT_EACH_END = 24  # columns that are searched for names, in a header of thousands


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"[#\s]*(?:{pattern})[\s:.]*", re.IGNORECASE)


_ID = r"[\s_.-]*(?:id|name|label|number|no)?s?"
_TAXON = (
    r"x?\.?(?:z?otu|asv|esv|taxon|taxa|feature|clade|observation|"
    r"representative.sequence)"
)
_SAMPLE = r"x?\.?(?:sample|subject|patient|group|specimen|run|site)"

MISSING = {"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"}
RANK = _words(rf"{HEADER_START}(?:{'|'.join(LEVELS)})|(?:rank|level)[\s_]?\d+")
LINEAGE = _words(r"taxonomy|taxon|(?:consensus[\s_.]?)?lineage|classification")
TAXA_CORNER = _words(rf"{_TAXON}{_ID}|taxonomy|lineage|{'|'.join(RANKS)}")
SAMPLES_CORNER = _words(_SAMPLE + _ID)
ID_CORNER = _words(
    rf"(?:{_TAXON}|{_SAMPLE}){_ID}|.*[\s_.#-](?:id|name)|ids?|names?|index|row.?names?|"
    rf"unnamed: 0|taxonomy|lineage|{'|'.join(RANKS)}|(?-i:\w*[a-z]ID)|taxid|"
)
# Of the samples or taxa themselves, and not of a subject or a site.
OWN_ID = _words(rf"(?:{_TAXON}|x?\.?sample|specimen){_ID}|ids?")
# What R and pandas call a column of row numbers, once they have read it back.
ROW_NUMBERS = _words(r"|x(?:\.\d)?|\.\.\.1|unnamed: 0(?:\.\d)?|index")
# Columns beside the counts that say something of each row.
NOTE = _words(
    r"num[\s_.-]*(?:otu|asv|phylo|tax|bin)\w*|"
    r"ncbi.tax.id|clade.taxid|tax.?id|additional.species|confidence|consensus|"
    r"(?:rep\w*.)?sequence|remarks?|notes?|comments?|description"
)
TOTAL = _words(
    r"(?:grand|row|column|col)?[\s_.]?(?:totals?|sums?)(?:[\s_.]?(?:reads|counts?))?|"
    r"summe|gesamt\w*|totale|totaal|somme|suma|mean|average|合计|合計"
)
TOTAL_LINE = re.compile(rf"^;*{TOTAL.pattern}$".replace(r"\s", " "), re.I | re.M)
TAXON_LABEL = re.compile(
    r"(?:z?otu|asv|esv|taxon|denovo|seq)[\s_.-]?\d+|[0-9a-f]{32}|[acgt]{30,}|"
    r".*\b[dkpcofgst]__.*|(?:bacteria|archaea|root)[;|].*",
    re.IGNORECASE,
)
CLADE_LABEL = re.compile(
    r"(?:sk|[dkpcofgs]|d_\d+)__.*|[^;]+;.*|bacteria|archaea|eukaryota|fungi", re.I
)
UNCLASSIFIED = _words(r"un(?:classified|known|assigned)|others?")
SAMPLE_LABEL = re.compile(
    r"(?:sample|subject|patient)[\s_.-]?\w+|[sed]r[rs]\d{5,}", re.I
)


def places(kind: re.Pattern[str], names: Sequence[str]) -> list[int]:
    return [k for k, name in enumerate(names) if kind.fullmatch(name)]


def ends(count: int) -> list[int]:
    """The places where a count table may have columns that are not counts."""
    return sorted({*range(count)[:_AT_EACH_END], *range(count)[-_AT_EACH_END:]})


def places_at_ends(kind: re.Pattern[str], names: Sequence[str]) -> list[int]:
    return [k for k in ends(len(names)) if kind.fullmatch(names[k])]


def names_a_rank(name: str) -> bool:
    return bool(LINEAGE.fullmatch(name) or RANK.fullmatch(name))


def is_annotation(name: str) -> bool:
    """Whether a column of text is surely no part of a lineage."""
    return bool(re.search("sequence|confidence", name, re.I) or OWN_ID.fullmatch(name))
