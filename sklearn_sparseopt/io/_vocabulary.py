"""What the field's tools, and people, call the parts of a table."""

import re

from .._checks.lineages import RANKS


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"[#\s]*(?:{pattern})[\s:.]*", re.IGNORECASE)


_ID = r"[\s_.-]*(?:id|name|label|number|no)?s?"
_TAXON = (
    r"x?\.?(?:z?otu|asv|esv|taxon|taxa|feature|clade|observation|"
    r"representative.sequence)"
)
_SAMPLE = r"x?\.?(?:sample|subject|patient|group|specimen|run|site)"

RANK = _words("|".join(RANKS) + r"|domain|superkingdom|(?:rank|level)[\s_]?\d+")
LINEAGE = _words(r"taxonomy|taxon|(?:consensus[\s_.]?)?lineage|classification")
TAXA_CORNER = _words(rf"{_TAXON}{_ID}|taxonomy|lineage|{'|'.join(RANKS)}")
SAMPLES_CORNER = _words(_SAMPLE + _ID)
ID_CORNER = _words(
    rf"(?:{_TAXON}|{_SAMPLE}){_ID}|.*[\s_.#-](?:id|name)|ids?|names?|index|row.?names?|"
    rf"unnamed: 0|taxonomy|lineage|{'|'.join(RANKS)}|"
)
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
TOTAL_LINE = re.compile(rf"^{TOTAL.pattern}$".replace(r"\s", " "), re.I | re.M)
TAXON_LABEL = re.compile(
    r"(?:z?otu|asv|esv|taxon|denovo|seq)[\s_.-]?\d+|[0-9a-f]{32}|[acgt]{30,}|"
    r".*\b[dkpcofgst]__.*|(?:bacteria|archaea|root)[;|].*",
    re.IGNORECASE,
)
SAMPLE_LABEL = re.compile(
    r"(?:sample|subject|patient)[\s_.-]?\w+|[sed]r[rs]\d{5,}", re.I
)
