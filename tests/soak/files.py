"""One trial of the fuzz: damage a sample file, and read it."""

import gzip
import io
import random
import warnings
from functools import cache

import biom
import numpy as np
import pandas as pd

from sklearn_sparseopt.io import read_counts

from ..io import writers
from ..io.test_formats import as_artifact, as_hdf5
from ..io.test_meaning import PROFILES
from ..io.test_text import METAPHLAN

QIIME = b"""# Constructed from biom file
#OTU ID\tS1\tS2\tS3\ttaxonomy
OTU_1\t5.0\t0.0\t12.0\tk__A; p__B
OTU_2\t0.0\t7.0\t1.0\tk__A; p__C
"""
PLAIN = b"sample,OTU_1,OTU_2\nS1,5,0\nS2,0,7\nS3,12,1\n"
TEXTS = [
    QIIME,
    PLAIN,
    METAPHLAN.encode(),
    b"label\tGroup\tnumOtus\tOtu1\tOtu2\n0.03\tS1\t2\t5\t1\t\n0.03\tS2\t2\t0\t3\t\n",
    b"1,2,3\n4,5,6\n",
    b'"S1" "S2"\n"otu1" 5 6\n"otu2" 0 9\n',
    b"id;a;b\notu1;1,5;2\notu2;3;4,25\nTotal;4,5;6,25\n",
    PLAIN.decode().encode("utf-16"),
    *(text.encode() for text in PROFILES.values()),
]
ANNOTATIONS = [
    b"#SampleID\tph\tsite\n#q2:types\tnumeric\tcategorical\nS1\t6.5\ta\nS2\t7\tb\nS3\t\tb\n",
    b"Feature ID\tTaxon\tConfidence\nOTU_1\tk__A; p__B\t0.9\nOTU_2\tk__A\t1\n",
    b"1.5\n2.5\n3\n",
]
TOKENS = [bytes([byte]) for byte in b'\t,;\n"#.| \r0-e\xff\x00[]{}:']
TOKENS += [
    b"\n\n",
    b"9" * 30,
    b"1e999",
    b"nan",
    b"taxonomy",
    b"total",
    b"id",
    b"\t" * 3,
]


@cache
def _packed_samples():
    notes = [{"taxonomy": ["k__A", "p__B"]}] * 4
    table = biom.Table(
        np.arange(12).reshape(4, 3), list("abcd"), ["S1", "S2", "S4"], notes
    )
    pd.read_csv(io.BytesIO(PLAIN)).to_excel(book := io.BytesIO(), index=False)
    hdf5, text = as_hdf5(table), table.to_json("a test").encode()
    artifact = as_artifact("feature-table.biom", hdf5)
    return [
        text,
        text,
        text,
        hdf5,
        hdf5,
        gzip.compress(QIIME),
        book.getvalue(),
        artifact,
    ]


@cache
def _study_files(seed):
    """A study in each format that has a writer, by the argument that takes it."""
    study = writers.random_study(seed)
    kinds = {
        "table": [write for *_, write in writers.TABLES.values()],
        "metadata": writers.METADATA.values(),
        "taxonomy": writers.TAXONOMIES.values(),
    }
    return {
        argument: [writers.as_file(write(study)).read() for write in kind]
        for argument, kind in kinds.items()
    }


def mutate(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, kind = rng.randrange(len(content) + 1), rng.random()
        if kind < 0.25:
            del content[at : at + rng.choice([1, 1, 3, 10, 40, 999])]
        elif kind < 0.65:
            content[at : at + rng.randrange(2)] = rng.choice(TOKENS)
        elif kind < 0.85:  # in place, which keeps a binary file's offsets
            content[at : at + 1] = rng.randbytes(1)
        else:
            content[at:at] = content[rng.randrange(len(content) + 1) :][:30]
    return bytes(content)


def trial(seed):
    """A file must give a table of counts, or a ValueError that places its fault."""
    rng, options = random.Random(seed), {}
    if (kind := rng.random()) < 0.5:
        files = _study_files(rng.randrange(2))
        chosen = {name: rng.choice(contents) for name, contents in files.items()}
        name = rng.choice(["table", "table", *chosen])
        damaged = chosen[name] = mutate(chosen[name], rng)
        table = chosen.pop("table")
        options = {
            k: io.BytesIO(x) for k, x in chosen.items() if k == name or kind < 0.15
        }
    elif kind < 0.62:
        table, damaged = (
            rng.choice([QIIME, PLAIN]),
            mutate(rng.choice(ANNOTATIONS), rng),
        )
        options[rng.choice(["metadata", "taxonomy"])] = io.BytesIO(damaged)
    else:
        table = damaged = mutate(rng.choice(TEXTS * 3 + _packed_samples()), rng)
    options["samples"] = rng.choice(["auto"] * 4 + ["rows", "columns"])
    options["rank"] = rng.choice([None] * 10 + ["phylum", "kingdom"])
    try:
        with warnings.catch_warnings(action="ignore"):
            values = read_counts(io.BytesIO(table), **options).counts.to_numpy()
    except ValueError as error:
        is_placed = str(error).startswith("In ")
        return "refused" if is_placed else "crash", f"{error} ({damaged[:80]})"
    is_table = values.size and np.isfinite(values).all() and values.min() >= 0
    return "right" if is_table else "wrong", str(damaged[:80])
