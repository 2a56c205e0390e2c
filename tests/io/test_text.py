"""Delimited tables, as people and tools save them."""

import gzip
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from sklearn_sparseopt.io import _cells, _table, read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def read(text, **options):
    options = {k: io.StringIO(v) if "\n" in v else v for k, v in options.items()}
    return read_counts(io.StringIO(text), **options)


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


SAVINGS = {
    "plain": lambda t, s: t,
    "CRLF": lambda t, s: t.replace("\n", "\r\n"),
    "CR": lambda t, s: t.replace("\n", "\r"),
    "no last line end": lambda t, s: t.rstrip(),
    "BOM": lambda t, s: t.encode("utf-8-sig"),
    "UTF-16": lambda t, s: t.encode("utf-16"),
    "UTF-16 without a BOM": lambda t, s: t.encode("utf-16-be"),
    "Windows": lambda t, s: t.encode("cp1252"),
    "gzip": lambda t, s: gzip.compress(t.encode()),
    "comments": lambda t, s: f"# made by a{s} b\n#\n{t}# the end\n",
    "titles": lambda t, s: f"Study 4{s * 5}\nSaved in May, 2020\n{s * 5}\n{t}",
    "stated separator": lambda t, s: f"sep={s}\n{t}",
    "empty rows": lambda t, s: t.replace("\n", f"\n\n{s * 3}\n", 3) + s * 40 + "\n",
    "trailing separators": lambda t, s: each_line(t, lambda line: line + 2 * s),
    "an empty first column": lambda t, s: each_line(t, lambda line: s + line),
    "spaces": lambda t, s: t.replace(s, s + " ") if s != ";" else t,
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("sep", "\t,;|")
@pytest.mark.parametrize("layout", ["rows", "columns", "qiime"])
def test_any_saving_gives_the_clean_result(counts, lineages, save, saving, sep, layout):
    table = {
        "rows": counts,
        "columns": counts.T.rename_axis("id"),
        "qiime": (counts.T * 1.0).join(lineages).rename_axis("#OTU ID"),
    }[layout]
    people = pd.DataFrame(
        {"pH": np.arange(5) + 0.5, "site": list("abñab")}, counts.index
    )
    text, notes = table.to_csv(sep=sep), people[::-1].rename_axis("id").to_csv(sep=sep)
    table, notes = (SAVINGS[saving](part, sep) for part in (text, notes))
    study = read_counts(save(table), metadata=save(notes, "notes"))
    assert_frame_equal(study.counts, counts)
    assert_frame_equal(study.metadata, people)
    if layout == "qiime":
        assert_series_equal(study.taxonomy.str.replace(" ", ""), lineages)


@pytest.mark.parametrize("sep", "\t;,")
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0,5", "1,230"], [0.5, 1.23]),
        (["1.230", "0.000"], [1.23, 0]),
        (["1.230", "1.000.000"], [1230, 1e6]),
        (["1,230", "1,000.5"], [1230, 1000.5]),
        (["1\u00a0230", "1'000"], [1230, 1000]),
        (["12,5 %", "1,0E+02"], [0.125, 100]),
    ],
)
def test_numbers_as_countries_write_them(cells, expected, sep):
    filler = {f"OTU{j}": [j, 1] for j in range(300)}  # the evidence comes late
    table = pd.DataFrame(filler | {"OTU_last": cells}, ["a", "b"]).T
    assert read(table.to_csv(sep=sep)).counts["OTU_last"].tolist() == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "id;a;b\notu1;5;7\notu2;1.230;0\n",
            "line 3 .*'otu2'.*'a' holds '1.230'.*ambig",
        ),
        ('id,a,b\notu1,5,"1,230"\n', "'1,230', which is ambiguous"),
        ("id;a;b\notu1;0,5;0.5\n", "does not have the decimal mark"),
        ("id,a,b\nx,1,2\ny,3,4\n", "nothing shows.*Pass samples='rows'"),
        ("1,2,2\n3,4,5\n", "no header row.*samples='columns'"),
        ("id,a,a\notu1,1,2\n", "sample ids are repeated: 'a'"),
        ("id,a,b\notu1,1,2\notu1,3,4\n", "taxon ids are repeated: 'otu1'"),
        ("id,a,b\notu1,1,2\notu2,,4\n", "line 3 .*column 'a' is empty"),
        ("id,a,b\notu1,1,2\notu2,3\n", "line 3 .*column 'b' is empty"),
        ("id,a,b\notu1,1,2\notu2,NA,4\n", "'NA', which is not a number"),
        ("id,a,b\notu1,1,2\notu2,-1,4\n", "negative"),
        ("id,a,b\notu1,1,2\notu2,1e999,4\n", "infinite"),
        ("id,a,b\notu1,1,2\notu2,1,2\n,3,5\notu3,1,1\n", "after 'otu2' has no id"),
        ("id,a,b\n" + "otu1,1,2\n" * 300 + "otu2,1,2,3,4\n", "line 302 has 5 cells"),
        ('id,a,b\notu1,1,2\notu2,1,2\n"otu3,1,2\n', "quote that is never closed"),
        (
            "label\tGroup\tnumOtus\tA\n0.03\ta\t1\t5\n0.05\ta\t1\t5\n",
            "cut-offs: '0.03'",
        ),
        ("Prevotella,Blautia\n1,2\n3,4\n", "could be ids or counts"),
        ("id,a,b\n", "no row of numbers"),
        ("\n\n", "empty"),
    ],
)
def test_doubts_and_faults_are_named(text, said):
    with pytest.raises(ValueError, match=f"^In table: .*{said}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("#OTU ID,1,2\n7,5,6\n8,0,9\n", {}),
        ("sample-id,7,8\n1,5,0\n2,6,9\n", {}),
        (",7,8\n1,5,0\n2,6,9\n", {"metadata": "id,age\n2,30\n1,40\n"}),
        (",1,2\n7,5,6\n8,0,9\n", {"taxonomy": "Feature ID,Taxon\n7,A;B\n8,A;C\n"}),
        ("id,1,2\n7,5,6\n8,0,9\n", {"samples": "columns"}),
        ('"1" "2"\n"7" 5 6\n"8" 0 9\n', {"samples": "columns"}),  # R's write.table
        ("label\tGroup\tnumASVs\t7\t8\nASV\t1\t2\t5\t0\t\nASV\t2\t2\t6\t9\t\n", {}),
        ("id,7,8\n1,5,0\n2,6,9\ntaxonomy,A;B,A;C\n", {}),
        ("id,1,2,Phylum,Class,Order\n7,5,6,A,B,C\n8,0,9,A,B,\n", {}),
    ],
)
def test_what_shows_the_orientation(text, options):
    expected = pd.DataFrame([[5, 0], [6, 9]], ["1", "2"], ["7", "8"])
    assert_frame_equal(read(text, **options).counts, expected)


def test_a_table_without_ids_is_joined_by_position():
    options = {"metadata": "21.619\n20.500\n", "samples": "columns"}
    study = read(
        "1,2\n3,3\n0,7\n", taxonomy="t1, A, B\nt2, A, C\nt3, D, E\n", **options
    )
    assert study.counts.to_numpy().tolist() == [[1, 3, 0], [2, 3, 7]]
    assert study.metadata.iloc[:, 0].tolist() == [21.619, 20.5]
    assert study.taxonomy.tolist() == ["A;B", "A;C", "D;E"]
    with pytest.raises(ValueError, match="2 rows for its 3"):
        read("1,2\n3,3\n0,7\n", **options | {"samples": "rows"})


@pytest.mark.parametrize("label", ["Total", "Grand total", "", "all reads"])
@pytest.mark.parametrize("is_turned", [False, True])
def test_totals_are_dropped(counts, label, is_turned):
    table = counts.assign(**{label: counts.sum(axis=1)})
    table.loc[label] = table.sum()
    with pytest.warns(UserWarning, match=f"Dropped '{label}' from the") as caught:
        study = read((table.T if is_turned else table).rename_axis("id").to_csv())
    assert len(caught) == 2
    assert_frame_equal(study.counts, counts)


METAPHLAN = """#mpa_vJan21
clade_name\tNCBI_tax_id\ta\tb
UNCLASSIFIED\t-1\t1.0\t0
k__B\t2\t99.0\t100.0
k__B|p__F\t2|1239\t60.5\t100.0
k__B|p__G\t2|976\t38.5\t0.0
k__B|p__F|c__X\t2|1239|5\t50.0\t30.0
k__B|p__F|c__Y\t2|1239|6\t10.5\t70.0
k__B|p__G|c__Z\t2|976|7\t38.5\t0.0
"""


def test_stacked_ranks_give_one():
    study = read(METAPHLAN)
    assert study.counts.loc["a"].tolist() == [50, 10.5, 38.5]
    assert study.taxonomy.tolist() == list(study.counts)
    assert read(METAPHLAN, rank="Phylum").counts.loc["a"].tolist() == [60.5, 38.5]
    with pytest.raises(ValueError, match="the deepest is 'class'"):
        read(METAPHLAN, rank="genus")
    with pytest.warns(UserWarning, match="holds 80% of"):
        read(METAPHLAN.rpartition("k__B|p__G|c__Z")[0])


def test_reads_placed_no_further_than_a_clade_are_not_a_stacked_rank():
    text = "id,a,b\nk__B,1,2\nk__B;p__F,3,1\nk__B;p__F;c__X,50,60\nk__B;p__G,9,9\n"
    assert read(text).counts.shape == (2, 4)


def test_taxa_are_added_up_to_a_rank(counts, lineages):
    study = read_counts(io.StringIO(counts.to_csv()), taxonomy=lineages, rank="phylum")
    assert_frame_equal(
        study.counts, counts.T.groupby(lineages.str[:17].tolist()).sum().T
    )
    with pytest.raises(ValueError, match="rank= needs lineages"):
        read(counts.to_csv(), rank="genus")
    with pytest.raises(ValueError, match="rank must be one of kingdom"):
        read(counts.to_csv(), rank="tribe")


def test_metadata_keeps_its_kinds():
    notes = (
        "sample-id;age;batch;plate;weight;mass\n#q2:types;numeric;categorical\n"
        "b;not provided;1;007;70,5;1,230\na;30;2;012;81;2\n"
    )
    found = read("id,a,b\notu1,1,2\n", metadata=notes).metadata
    assert found.loc["a"].tolist() == [30, "2", "012", 81, 2]
    assert found.loc["b"].fillna(-1).tolist() == [-1, "1", "007", 70.5, 1.23]
    with pytest.warns(UserWarning, match="'mass' is left as text.*ambiguous"):
        read("id,a,b\notu1,1,2\n", metadata=notes.replace("70,5", "70"))


def test_samples_missing_on_either_side(counts):
    with pytest.warns(UserWarning, match="lacks") as caught:
        study = read(counts.to_csv(), metadata="id,x\n008,1\n007,2\nnew,3\n")
    assert "lacks 3 of the table's samples, which are left out: '103.10'" in str(
        caught[0]
    )
    assert "lacks 1 of the metadata's samples, which are left out: 'new'" in str(
        caught[1]
    )
    assert list(study.counts.index) == list(study.metadata.index) == ["007", "008"]
    with pytest.raises(
        ValueError, match=r"In metadata: .*no sample ids in common.*'7'"
    ):
        read(counts.to_csv(), metadata="id,x\n7,1\n8,2\n")
    with pytest.raises(ValueError, match="sample ids are repeated: '007'"):
        read(counts.to_csv(), metadata="id,x\n007,1\n007,2\n")


def test_a_large_sparse_table_is_never_dense(save, monkeypatch):
    monkeypatch.setattr(_cells, "_CELLS_AT_ONCE", 200_000)
    for module in _cells, _table:
        monkeypatch.setattr(module, "LARGE", 500_000)
    rows = (
        f"otu{j}," + "0," * (j % 900) + f"{j}" + ",0" * (999 - j % 900)
        for j in range(6000)
    )
    path = save("\n".join(["id," + ",".join(f"s{i}" for i in range(1000)), *rows]))
    tracemalloc.start()
    counts = read_counts(path).counts
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * counts.size / 2
    assert counts.sparse.to_coo().sum(axis=0).tolist() == [list(range(6000))]


def test_ids_need_not_come_first(counts):
    table = counts.T.assign(Remarks="checked", OTU=counts.columns)
    assert_frame_equal(read(table.to_csv(index=False)).counts, counts)


def test_mothurs_own_columns_are_never_taxa(counts):
    table = counts.assign(numOtus=7, Group=counts.index, label=0.03, Remarks="checked")
    assert_frame_equal(read(table.to_csv(index=False)).counts, counts)
