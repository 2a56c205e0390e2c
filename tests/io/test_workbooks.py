"""Which sheet is read, and what it may cost."""

import io
import re
import tracemalloc
import zipfile

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

from sklearn_sparseopt.io import _source, read_counts

from .writers import as_file, random_study, workbook

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STUDY = random_study(0)


def check(found):
    assert_frame_equal(found.counts, STUDY.counts.T)
    assert_frame_equal(found.metadata, STUDY.people)
    assert found.taxonomy.tolist() == STUDY.lineages(form="{name}").tolist()


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("name", ["OTU table", "Sheet1"])
def test_sheets_are_found_by_their_names(save, is_open, name):
    sheets = {"Samples": STUDY.people, "OTU taxonomy": STUDY.ranks, name: STUDY.counts}
    file = (as_file if is_open else save)(workbook(**sheets))
    check(read_counts(file, metadata=file, taxonomy=file))


def test_sheets_can_be_named(save):
    path = save(workbook(a=STUDY.people, b=STUDY.counts, c=STUDY.ranks))
    check(read_counts((path, "b"), metadata=(path, 0), taxonomy=(path, "C")))
    with pytest.raises(ValueError, match=r"'a', 'b', 'c' is meant.*metadata=\(path"):
        read_counts((path, "b"), metadata=path)
    with pytest.raises(ValueError, match="sheet 'd': there is no sheet 'd'"):
        read_counts((path, "d"))
    with pytest.raises(ValueError, match="this is no workbook"):
        read_counts((save("id,a\notu1,1\n"), 0))


def test_sheets_that_are_not_read_are_named(save):
    with pytest.warns(UserWarning, match="Only the sheet 'a' is read, and not 'b'"):
        read_counts(save(workbook(a=STUDY.counts, b=STUDY.counts)))


def with_far_cell(value, has_dimension):
    book = openpyxl.load_workbook(as_file(workbook(a=STUDY.counts)))
    book.active.cell(2**20, 2**14, value).number_format = "0.00"
    book.save(saved := io.BytesIO())
    with (
        zipfile.ZipFile(saved) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            content = old.read(name)
            cut = re.sub(b"<dimension[^>]*>", b"", content)
            new.writestr(name, content if has_dimension else cut)
    return as_file(file.getvalue())


def test_a_formatted_empty_cell_is_not_read():
    assert_frame_equal(read_counts(with_far_cell(None, True)).counts, STUDY.counts.T)


def test_a_far_cell_takes_little_memory():
    file = with_far_cell("checked", False)
    tracemalloc.start()
    with pytest.raises(ValueError, match="'checked' beyond the last column"):
        read_counts(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_the_cells_that_are_read_are_limited(monkeypatch):
    monkeypatch.setattr(_source, "MOST_CELLS", 20)
    with pytest.raises(ValueError, match="limit of 20 cells"):
        read_counts(as_file(workbook(a=STUDY.counts)))
