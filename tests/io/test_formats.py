"""BIOM, QIIME 2 artifacts, workbooks, limits, and real files."""

import gzip
import io
import json
import sys
import zipfile

import biom
import h5py
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from benchmarks import data
from sklearn_sparseopt import LogContrastRegressor
from sklearn_sparseopt.io import _source, _table, read_counts


@pytest.fixture
def table(counts, lineages):
    notes = [{"taxonomy": lineage.split(";")} for lineage in lineages]
    return biom.Table(counts.T.to_numpy(), list(counts), list(counts.index), notes)


def as_hdf5(table, change=lambda file: None):
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        table.to_hdf5(file, "a test")
        change(file)
    return stream.getvalue()


def as_artifact(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("0a1b/metadata.yaml", "type: FeatureTable[Frequency]")
        archive.writestr(f"0a1b/data/{name}", content)
    return stream.getvalue()


FORMS = {
    "json": lambda table: table.to_json("a test").encode(),
    "utf-16 json": lambda table: table.to_json("a test").encode("utf-16"),
    "gzipped json": lambda table: gzip.compress(table.to_json("a test").encode()),
    "hdf5": as_hdf5,
    "qza": lambda table: as_artifact("feature-table.biom", as_hdf5(table)),
}


@pytest.mark.parametrize("form", FORMS)
def test_biom(table, counts, lineages, save, form):
    path = save(content := FORMS[form](table))
    study = read_counts(path)
    assert_frame_equal(study.counts, counts)
    assert_series_equal(study.taxonomy, lineages)
    assert study.metadata is None
    assert list(path.parent.iterdir()) == [path]
    with pytest.raises(ValueError, match=r"In table .*(not a valid|cut short)"):
        read_counts(save(content[:-200]))


def test_a_taxonomy_artifact(counts, lineages, save):
    frame = pd.DataFrame({"Taxon": lineages, "Confidence": 0.9}).rename_axis(
        "Feature ID"
    )
    artifact = save(as_artifact("taxonomy.tsv", frame[::-1].to_csv(sep="\t")), "t.qza")
    assert_series_equal(
        read_counts(save(counts.to_csv()), taxonomy=artifact).taxonomy, lineages
    )
    with pytest.raises(ValueError, match=r"artifact with data/feature-table\.biom"):
        read_counts(artifact)


def test_a_workbook(counts, tmp_path):
    shares = counts.replace(0, 1.234)  # which would be ambiguous as text
    with pd.ExcelWriter(path := tmp_path / "study.xlsx") as book:
        shares.T.rename_axis("OTU").to_excel(book, startrow=3, startcol=1)
        book.sheets["Sheet1"]["A1"] = "Table S1"
    assert_frame_equal(read_counts(path).counts, shares * 1.0)


def test_sparse_columns_go_into_a_model(table, counts, save, monkeypatch):
    monkeypatch.setattr(_table, "LARGE", 1)
    thinned = table.transform(
        lambda values, *_: (values > 2200) * values / 7, inplace=False
    )
    found = read_counts(save(as_hdf5(thinned))).counts
    assert_frame_equal(found.sparse.to_dense(), (counts > 2200) * counts / 7)
    found = found[found.sum(axis=1) > 0]
    fits = (
        LogContrastRegressor(0.1).fit(X, range(len(X)))
        for X in (found, found.to_numpy())
    )
    assert next(fits).coef_ == pytest.approx(next(fits).coef_)


def test_declared_sizes_are_refused_at_once(table, save):
    content = json.loads(table.to_json("a test")) | {"shape": [10**9, 10**9]}
    with pytest.raises(ValueError, match="beyond the limit of 20,000,000"):
        read_counts(save(json.dumps(content)))
    with pytest.raises(ValueError, match="declares 9 taxa and 5 samples, and names 7"):
        read_counts(save(json.dumps(content | {"shape": [9, 5]})))
    huge = as_hdf5(
        table, lambda file: file.create_dataset("x", (10**11,), "f8", chunks=True)
    )
    with pytest.raises(ValueError, match="limit of 2 GiB"):
        read_counts(save(huge))


def test_indices_out_of_range_are_refused(table, save):
    def spoil(file):
        file["sample/matrix/indices"][0] = 10**6

    with pytest.raises(ValueError, match="not a valid BIOM file"):
        read_counts(save(as_hdf5(table, spoil)))


@pytest.mark.parametrize("pack", [gzip.compress, lambda b: as_artifact("t.tsv", b)])
def test_the_unpacked_size_is_limited(save, monkeypatch, pack):
    monkeypatch.setattr(_source, "MOST_BYTES", 10**5)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read_counts(save(pack(b"0" * 10**6)))


def test_a_missing_library_is_named(table, save, monkeypatch):
    path = save(table.to_json("a test"))
    monkeypatch.setitem(sys.modules, "biom", None)
    with pytest.raises(ImportError, match=r"needs biom.*sparseopt\[io\]"):
        read_counts(path)


@pytest.mark.skipif(not data.HAS_SHARED, reason="no real data")
@pytest.mark.filterwarnings("ignore:The metadata lacks 1 of")
def test_real_files(monkeypatch):
    monkeypatch.chdir(data.SHARED / "data" / "as_saved")
    name, notes = "fruits_veggies_taxa_table_wTax", "fruits_veggies_metadata.txt"
    text, other = (read_counts(name + end, metadata=notes) for end in (".txt", ".biom"))
    assert_frame_equal(text.counts, other.counts)
    assert_series_equal(text.taxonomy.str.replace("; ", ";"), other.taxonomy)
    assert text.metadata.shape == (32, 3)
    soils = read_counts("soils_otu_table.biom", metadata="soils_metadata.txt")
    assert (soils.counts.shape, soils.metadata.ph.dtype) == ((89, 7396), float)
    baxter = read_counts("baxter.shared", metadata="baxter_metadata.tsv")
    assert (baxter.counts.shape, baxter.counts.iloc[0, 0]) == ((490, 335), 347)
    with pytest.raises(ValueError, match="Pass samples="):
        read_counts("combo_GeneraCounts.csv")
    files = {"metadata": "combo_BMI.csv", "taxonomy": "combo_GeneraPhylo.csv"}
    combo = read_counts("combo_GeneraCounts.csv", samples="columns", **files)
    assert (combo.counts.shape, combo.metadata.iloc[0, 0]) == ((96, 87), 21.619)
