"""The manual's build, which uses no network: no intersphinx, and no downloads."""

import sklearn_sparseopt

project = "sklearn-sparseopt"
release = sklearn_sparseopt.__version__
copyright = "The sklearn-sparseopt developers"
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
default_role = "literal"
templates_path = ["templates"]
exclude_patterns = ["templates"]
html_theme = "pydata_sphinx_theme"
html_title = project
html_show_sourcelink = False
autodoc_typehints = "none"
numpydoc_show_class_members = False


def _has_study():
    try:
        sklearn_sparseopt.datasets.fetch_baxter(download_if_missing=False)
    except OSError:
        return False
    return True


sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$" if _has_study() else r"(?<!stool_study)\.py$",
    "download_all_examples": False,
    "write_computation_times": False,
}
