"""A random study reads back the same from every format and dialect."""

import re

import pytest
from pandas.testing import assert_frame_equal

from sklearn_sparseopt.io import _formats, read_counts

from ..random_problems import seeds
from .writers import METADATA, RANKS, TABLES, TAXONOMIES, as_file, random_study

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def check(study, table, taxonomy, metadata):
    name, _, write = TABLES[table]
    files = {"metadata": as_file(METADATA[metadata](study))}
    if taxonomy:
        files["taxonomy"] = as_file(TAXONOMIES[taxonomy](study))
    # Numbers that are ids of both samples and taxa do not show which are which.
    is_turned = table in ("samples in rows", "write.csv, turned")
    if name in ("delimited text", "Excel workbook") and "1" in study.counts:
        files["samples"] = "rows" if is_turned else "columns"
    rank = study.rng.choice(RANKS[1:])
    found = read_counts(as_file(write(study)), rank=rank, **files)
    assert found.format == name
    counts = found.counts.rename(columns=lambda label: re.split("[;|_]", label)[-1])
    expected = study.counts.groupby(study.ranks[rank].tolist()).sum().T
    assert_frame_equal(counts, expected, check_like=True)
    assert_frame_equal(found.metadata[list(study.people)], study.people)


@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.parametrize("table", TABLES)
def test_tables(table, seed):
    study = random_study(seed)
    taxonomy = None if TABLES[table][1] else study.rng.choice(list(TAXONOMIES))
    check(study, table, taxonomy, study.rng.choice(list(METADATA)))


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("taxonomy", TAXONOMIES)
def test_taxonomies(taxonomy, seed):
    check(random_study(seed), "shared", taxonomy, "tabs")


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("metadata", METADATA)
def test_metadata(metadata, seed):
    check(random_study(seed), "classic", None, metadata)


def test_every_format_has_a_writer():
    known = {entry.name for entry in _formats.TABLES} - {"Kraken report"}
    assert known <= {name for name, *_ in TABLES.values()}
    assert {entry.name.lower() for entry in _formats.TAXONOMIES} <= set(TAXONOMIES)
