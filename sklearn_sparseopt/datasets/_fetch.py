"""Real studies, downloaded once. Each file is pinned by its commit and its SHA-256."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from sklearn.utils import Bunch

from .._checks.optional import require

_HOST = "https://raw.githubusercontent.com"
_C_LASSO = "Leo-Simpson/c-lasso/82b106c471c70559b1720a5bb79a61a5224cca7f"
_SCHLOSS = (
    "SchlossLab/Baxter_glne007Modeling_GenomeMed_2015/"
    "7355ed3314afd4cd4109de1e6d2e067ba0395e5d"
)


class _File(NamedTuple):
    path: str  # on the host
    sha256: str


FILES = {
    "combo_BMI.csv": _File(
        f"{_C_LASSO}/examples/COMBO_data/BMI.csv",
        "21226c15a46065dd0b33598915b19115f8dce30c55791431d07f4ba0610d20bd",
    ),
    "combo_GeneraCounts.csv": _File(
        f"{_C_LASSO}/examples/COMBO_data/complete_data/GeneraCounts.csv",
        "fea15a73218e2795d24a8d07c8d3a339da86b193be356f2aa7f742443b593ba9",
    ),
    "combo_GeneraPhylo.csv": _File(
        f"{_C_LASSO}/examples/COMBO_data/complete_data/GeneraPhylo.csv",
        "2724c72c7df59720fd9aa19b54212bc0b0ea3d40dc12e9fd5498d22fbdea74af",
    ),
    "baxter.shared": _File(
        f"{_SCHLOSS}/data/"
        "glne007.final.an.unique_list.0.03.subsample.0.03.filter.shared",
        "ed82cf3b3699088575e0e06a3dfac3ef30220a84b687b7593caee034b24fed6a",
    ),
    "baxter_metadata.tsv": _File(
        f"{_SCHLOSS}/data/metadata.tsv",
        "cfb8e57116251e37904a0e7f45c96ee042ca9907732c835598a6be28c7deb381",
    ),
}
_RANKS = ["kingdom", "phylum", "class", "order", "family", "genus"]


def fetch_combo(
    *, data_home: Any = None, download_if_missing: bool = True, return_X_y: bool = False
) -> Any:
    """Load the gut genera and body mass index of 96 people.

    The study is Wu et al., "Linking long-term dietary patterns with gut microbial
    enterotypes"; the files are those of the c-lasso package (MIT licence). This needs
    pooch and pandas.

    Parameters
    ----------
    data_home : path, default=None
        The cache folder. None means the variable ``SPARSEOPT_DATA`` or, without it,
        ``sklearn_sparseopt`` in the system's cache folder.
    download_if_missing : bool, default=True
        If False, a missing or damaged file is an ``OSError``. Files come from GitHub,
        or from the copy of its paths that the variable ``SPARSEOPT_MIRROR`` names.
    return_X_y : bool, default=False
        Return only ``(data, target)``.

    Returns
    -------
    study : Bunch
        ``data`` is a DataFrame of 96 x 87 counts with the genera as columns, ``target``
        is the body mass index, and ``taxonomy`` has the lineage of each genus.
    """
    pd = require("pandas", "datasets")
    outcome, counts, lineages = (
        _fetch(f"combo_{name}.csv", data_home, download_if_missing)
        for name in ("BMI", "GeneraCounts", "GeneraPhylo")
    )
    taxonomy = pd.read_csv(lineages, names=_RANKS, skipinitialspace=True)
    taxonomy.index = taxonomy["genus"].str.strip().rename(None)
    data = pd.read_csv(counts, header=None).set_axis(taxonomy.index).T
    target = pd.read_csv(outcome, names=["BMI"])["BMI"].set_axis(data.index)
    if return_X_y:
        return data, target
    return Bunch(data=data, target=target, taxonomy=taxonomy)


def fetch_baxter(
    *, data_home: Any = None, download_if_missing: bool = True, return_X_y: bool = False
) -> Any:
    """Load the stool OTUs and colonoscopy diagnoses of 490 people.

    The study is Baxter et al., "Microbiota-based model improves the sensitivity of
    fecal immunochemical test for detecting colonic lesions"; the files are its authors'
    (MIT licence). This needs pooch and pandas.

    Parameters
    ----------
    data_home, download_if_missing, return_X_y
        As in `fetch_combo`.

    Returns
    -------
    study : Bunch
        ``data`` is a DataFrame of 490 x 335 counts, ``target`` is the diagnosis
        (``"normal"``, ``"adenoma"`` or ``"cancer"``), and ``metadata`` has all that was
        recorded about each person. They share one index of sample names.
    """
    pd = require("pandas", "datasets")
    counts, people = (
        _fetch(name, data_home, download_if_missing)
        for name in ("baxter.shared", "baxter_metadata.tsv")
    )
    table = pd.read_csv(counts, sep="\t", index_col=False, dtype={"Group": str})
    data = table.set_index("Group").filter(regex=r"^Otu\d").rename_axis("sample")
    metadata = pd.read_csv(people, sep="\t", dtype={"sample": str}).set_index("sample")
    metadata = metadata.loc[data.index]
    if return_X_y:
        return data, metadata["dx"]
    return Bunch(data=data, target=metadata["dx"], metadata=metadata)


def _fetch(name: str, data_home: Any, may_download: bool) -> Path:
    pooch, file = require("pooch", "datasets"), FILES[name]
    folder = data_home or os.environ.get("SPARSEOPT_DATA")
    path = Path(folder or pooch.os_cache("sklearn_sparseopt")).expanduser() / name
    if path.is_file() and pooch.file_hash(path) == file.sha256:
        return path
    url = f"{os.environ.get('SPARSEOPT_MIRROR', _HOST).rstrip('/')}/{file.path}"
    remedy = f"To work offline, save {url} as {path}."
    if not may_download:
        state = "damaged" if path.exists() else "missing"
        raise OSError(f"{path} is {state}, and download_if_missing=False. {remedy}")
    try:
        pooch.retrieve(url, file.sha256, fname=name, path=path.parent)
    except ValueError as error:
        raise OSError(
            f"{url} is not the expected file, and was discarded. A proxy may have "
            f"answered in its place. {remedy}"
        ) from error
    except OSError as error:
        raise OSError(
            f"Could not download {name} ({type(error).__name__}). Check the network "
            f"connection, and that {path.parent} can be written to. {remedy}"
        ) from error
    return path
