"""One random study, and each tool's way of writing it."""

import io
from typing import NamedTuple

import biom
import numpy as np
import pandas as pd

from .test_formats import as_artifact, as_hdf5

RANKS = ["kingdom", "phylum", "class", "order", "family", "genus", "species"]


class Study(NamedTuple):
    counts: pd.DataFrame  # taxa in rows
    ranks: pd.DataFrame
    people: pd.DataFrame
    rng: np.random.Generator

    def shuffled(self, frame):
        order = map(self.rng.permutation, frame.shape)
        return frame.iloc[next(order), next(order)]

    def lineages(self, separator=";", form="{letter}__{name}"):
        def joined(names):
            pairs = zip(RANKS, names, strict=True)
            return separator.join(
                form.format(letter=rank[0], rank=rank, name=name)
                for rank, name in pairs
            )

        return self.ranks.apply(joined, axis=1)

    def stacked(self):
        """A row for each clade of each rank, under the tuple of its names."""
        sums = {}
        for taxon, names in self.ranks.iterrows():
            for depth in range(1, len(RANKS) + 1):
                path = tuple(names[:depth])
                sums[path] = sums.get(path, 0) + self.counts.loc[taxon]
        return sums


def random_study(seed):
    """With odd seeds, the ids are the numbers that rows would have, in other orders."""
    rng = np.random.default_rng(seed)
    n, p = rng.integers(3, 7), rng.integers(8, 15)
    samples = [f"{'' if seed % 2 else 'S'}{k + 1}" for k in rng.permutation(n)]
    taxa = [f"{'' if seed % 2 else 'OTU_'}{k + 1}" for k in rng.permutation(p)]
    values = rng.integers(1, 3000, (p, n)) * (rng.random((p, n)) < 0.7)
    values[:, 0] += 1
    tips = rng.permutation(p)
    ranks = {
        rank: [f"{rank[0].upper()}x{tip // size}" for tip in tips]
        for rank, size in zip(RANKS, [99, 8, 4, 4, 2, 2, 1], strict=True)
    }
    people = {
        "Subject": rng.integers(100, 103, n),
        "pH": rng.integers(32, 72, n) / 8 + 0.0625,
        "diet": rng.choice(["meat", "no meat"], n),
    }
    frames = (values, taxa, samples), (ranks, taxa), (people, samples)
    return Study(*(pd.DataFrame(*parts) for parts in frames), rng)


def tsv(frame, corner="id", **options):
    return frame.rename_axis(corner).to_csv(sep="\t", lineterminator="\n", **options)


def lines(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def write_table(frame):
    """R's, whose header has no cell above the row names."""
    return frame.to_csv(sep=" ", quoting=2, index_label=False)


def write_csv(frame, corner):
    """R's, with row numbers before the ids."""
    frame = frame.rename_axis(corner).reset_index()
    return frame.set_axis(range(1, len(frame) + 1)).to_csv(quoting=2)


def workbook(**sheets):
    with pd.ExcelWriter(stream := io.BytesIO(), "openpyxl") as book:
        for name, frame in sheets.items():
            frame.rename_axis("id").to_excel(book, sheet_name=name)
    return stream.getvalue()


def _biom(s):
    notes = [{"taxonomy": lineage.split(";")} for lineage in s.lineages()]
    return biom.Table(s.counts.to_numpy(), list(s.counts.index), list(s.counts), notes)


def _shared(s):
    own = pd.DataFrame({"Group": list(s.counts), "numOtus": len(s.counts)})
    table = own.join(s.counts.T.reset_index(drop=True))
    return tsv(table.set_axis([0.03] * len(own)), "label")


def _count_table(s):
    table = s.counts.copy()
    table.insert(0, "total", s.counts.sum(axis=1))
    return tsv(table, "Representative_Sequence")


def _compressed(s):
    numbers = np.sort(s.rng.permutation(20)[: s.counts.shape[1]]) + 1
    key = "\t".join(f"{k},{x}" for k, x in zip(numbers, s.counts, strict=True))
    rows = (
        [taxon, sum(row), *(f"{k},{x}" for k, x in zip(numbers, row, strict=True) if x)]
        for taxon, row in s.counts.iterrows()
    )
    header = ["Representative_Sequence", "total", *s.counts]
    start = f"#Compressed Format: groupIndex,abundance.\n#{key}\t\n"
    return start + lines([header, *rows])


def _summary(s):
    codes, totals = {(): "0"}, s.counts.sum()
    rows = [[0, "0", "Root", 1, sum(totals), *totals]]
    for k, (path, row) in enumerate(s.stacked().items(), 1):
        codes[path] = f"{codes[path[:-1]]}.{k}"
        rows.append([len(path), codes[path], f'"{path[-1]}"', 1, sum(row), *row])
    header = ["taxlevel", "rankID", "taxon", "daughterlevels", "total", *s.counts]
    return lines([header, *rows])


def _metaphlan(s):
    def label(path):
        return "|".join(f"{r[0]}__{x}" for r, x in zip(RANKS, path, strict=False))

    rows = ([label(path), "2|9", *row] for path, row in s.stacked().items())
    return "#mpa_v30\n" + lines([["clade_name", "NCBI_tax_id", *s.counts], *rows])


def _split_stack(s):
    rows = [[*path, *["NA"] * (7 - len(path)), *x] for path, x in s.stacked().items()]
    table = pd.DataFrame(rows, columns=[*RANKS, *s.counts])
    return table[[*s.rng.permutation(RANKS), *s.counts]].to_csv(index=False)


def _humann(s):
    rows = [["# Pathway", *(f"{name}_Abundance" for name in s.counts)]]
    for taxon, row in s.counts.iterrows():
        rows += [[taxon, *row], [f"{taxon}|g__G.s__G_s", *row / 8]]
        rows += [[f"{taxon}|unclassified", *row / 2]] * s.rng.integers(2)
    return lines(rows)


def _bracken(s):
    table = pd.DataFrame({"taxonomy_id": 562, "taxonomy_lvl": "S"}, s.counts.index)
    for name, reads in s.counts.items():
        table[f"{name}_num"], table[f"{name}_frac"] = reads, reads / reads.sum()
    return tsv(table, "name", float_format="%.5f")


def _emu(s):
    ranks = s.ranks[RANKS[::-1]].rename(columns={"kingdom": "superkingdom"})
    return tsv(ranks.join(s.counts.mask(s.counts == 0)), index=False)


def _bar_plot(s):
    taxa = s.counts.set_axis(s.lineages()).T * 1.0
    return taxa.join(s.people).rename_axis("index").to_csv()


def _classic(s):
    table = (s.counts * 1.0).assign(taxonomy=s.lineages("; "))
    return "# Constructed from biom file\n" + tsv(table, "#OTU ID")


TEXT = "delimited text"
# The name that the result gives, whether the file has lineages, and its writer.
TABLES = {
    "taxa in rows": (TEXT, False, lambda s: tsv(s.counts)),
    "samples in rows": (TEXT, False, lambda s: tsv(s.counts.T)),
    "write.table": (TEXT, False, lambda s: write_table(s.counts)),
    "write.csv": (TEXT, False, lambda s: write_csv(s.counts, "OTU")),
    "write.csv, turned": (TEXT, False, lambda s: write_csv(s.counts.T, "SampleID")),
    "ranks": (TEXT, True, lambda s: tsv(s.counts.join(s.shuffled(s.ranks)))),
    "stacked in columns": (TEXT, True, _split_stack),
    "workbook": ("Excel workbook", False, lambda s: workbook(Sheet1=s.counts)),
    "json": ("BIOM", True, lambda s: _biom(s).to_json("a test")),
    "hdf5": ("BIOM", True, lambda s: as_hdf5(_biom(s))),
    "qza": (
        "QIIME 2 artifact",
        True,
        lambda s: as_artifact("feature-table.biom", as_hdf5(_biom(s))),
    ),
    "classic": ("QIIME classic", True, _classic),
    "bar plot": ("QIIME 2 bar plot", True, _bar_plot),
    "shared": ("mothur shared", False, _shared),
    "count_table": ("mothur count_table", False, _count_table),
    "compressed": ("mothur count_table", False, _compressed),
    "tax.summary": ("mothur tax.summary", True, _summary),
    "metaphlan": ("MetaPhlAn", True, _metaphlan),
    "humann": ("HUMAnN", False, _humann),
    "bracken": ("Bracken", False, _bracken),
    "emu": ("Emu", True, _emu),
}


def _sintax(s):
    forms = "{letter}:{name}(0.93)", "{letter}:{name}"
    found, passed = (s.lineages(",", form) for form in forms)
    return lines([f"{k};size=9;", found[k], "+", passed[k]] for k in found.index[::-1])


def _rdp(s):
    found = s.lineages("\t", '"{name}"\t{rank}\t0.9')
    return lines([k, "", "Root", "rootrank", 1.0, x] for k, x in found[::-1].items())


def _consensus(s):
    found = s.lineages(form='"{name}"(97)') + ";"
    return lines([["OTU", "Size", "Taxonomy"], *([k, 5, x] for k, x in found.items())])


def _qiime_taxonomy(s):
    frame = pd.DataFrame({"Taxon": s.lineages("; "), "Confidence": 0.9})
    return tsv(s.shuffled(frame), "Feature ID")


def _qiime_metadata(s):
    people = s.shuffled(s.people)
    types = ["Categorical" if name == "diet" else "NUMERIC" for name in people]
    rows = ([k, *row] for k, *row in people.itertuples())
    return lines([["sample-id", *people], ["#Q2:Types", *types], *rows])


def _dialects(part, corner):
    def frame(s):
        return s.shuffled(getattr(s, part))

    return {
        "tabs": lambda s: tsv(frame(s)),
        "decimal commas": lambda s: (
            frame(s).rename_axis("id").to_csv(sep=";", decimal=",")
        ),
        "write.table": lambda s: write_table(frame(s)),
        "write.csv": lambda s: write_csv(frame(s), corner),
        "workbook": lambda s: workbook(Sheet1=frame(s)),
    }


METADATA = _dialects("people", "SampleID") | {"qiime": _qiime_metadata}
TAXONOMIES = _dialects("ranks", "OTU") | {
    "sintax": _sintax,
    "rdp": _rdp,
    "mothur": _consensus,
    "qiime": _qiime_taxonomy,
    "qza": lambda s: as_artifact("taxonomy.tsv", _qiime_taxonomy(s)),
}


def as_file(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)
