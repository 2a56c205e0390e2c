"""What a file says of itself beats position, and each read is counted once."""

import io
import json

import pandas as pd
import pytest

from sklearn_sparseopt.io import _source, read_counts

from .test_text import METAPHLAN, read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

THREE = "#OTU ID\tS1\tS2\tS3\notu1\t5\t0\t9\notu2\t1\t7\t2\n"
FOUR = "OTU ID,A,B\notu1,1,2\notu2,10,20\notu3,100,200\notu4,1000,3000\n"


def first_sample(study):
    return study.counts.iloc[0].to_dict()


@pytest.mark.parametrize(
    ("header", "rank", "expected"),
    [
        ("Domain,Supergroup,Division,Class", "class", [1, 10, 100, 1000]),
        ("Domain,Supergroup,Division,Class", "division", [11, 100, 1000]),
        ("Phylum,Class,Order,Family", "class", [111, 1000]),
        ("Domain,Kingdom,Phylum,Class", "kingdom", [111, 1000]),
        ("Domain,Kingdom,Phylum,Class", "domain", [1111]),
        ("tax.Phylum,tax.Class,tax.Order,tax.Genus", "order", [11, 100, 1000]),
        ("Rank1,Rank2,Rank3,Rank4", "class", [11, 100, 1000]),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_ranks_go_by_their_headers(header, rank, expected, step):
    rows = ["E,a,c,f", "E,a,c,g", "E,a,d,h", "E,b,e,i"]
    frame = pd.DataFrame([row.split(",") for row in rows], columns=header.split(","))
    text = frame.rename(lambda k: f"otu{k + 1}").iloc[:, ::step].to_csv()
    assert read(FOUR, taxonomy=text, rank=rank).counts.loc["A"].tolist() == expected


def test_a_rank_that_no_header_names_is_refused():
    text = "id,A,B,Kingdom,Division,Class\notu1,1,2,E,a,b\notu2,3,5,E,a,c\n"
    with pytest.raises(ValueError, match="Pass one of kingdom, division, class"):
        read(text, rank="phylum")


def test_bare_lineages_that_are_not_the_usual_ranks():
    text = "id,A,B,taxonomy\notu1,1,2,Firmicutes;Bacilli;Bacillales\notu2,3,5,F;C;D\n"
    with pytest.warns(UserWarning, match="'Bacillales' is then no order"):
        read(text, rank="phylum")


@pytest.mark.parametrize("name", ["Subject", "SampleID", "Group", "age"])
def test_a_header_that_is_one_cell_short(name):
    people = f'"{name}" "bmi"\n"S1" 11 22.5\n"S2" 12 30.1\n"S3" 13 26.4\n'
    found = read(THREE, metadata=people).metadata
    assert found.loc["S2"].to_dict() == {name: 12, "bmi": 30.1}
    found = read(f'"{name}" "B"\n"otu1" 1 2\n"otu2" 3 5\n').counts
    assert found["otu2"].to_dict() == {name: 3, "B": 5}


def test_rs_header_for_one_variable():
    found = read(THREE, metadata='"pH"\n"S1"\t4\n"S2"\t5\n"S3"\t6\n').metadata
    assert found.pH.tolist() == [4, 5, 6]


@pytest.mark.parametrize("end", ["", ","])
def test_a_last_column_with_no_name(end):
    people = f"Mouse,age{end}\nS1,4{end}\nS2,5,ill\nS3,6{end}\n"
    assert read(THREE, metadata=people).metadata.age.tolist() == [4, 5, 6]
    study = read(f"Gene,A,B{end}\nx,1,2,k__B;p__F\ny,3,5,k__B;p__G\n")
    assert first_sample(study) == {"x": 1, "y": 3}


def test_a_header_with_two_readings():
    with pytest.warns(UserWarning, match="'Mouse' names the first.*give every column"):
        study = read(THREE, metadata="Mouse,age,\nS1,4,a\nS2,5,b\nS3,6,c\n")
    assert study.metadata.age.tolist() == [4, 5, 6]


@pytest.mark.parametrize("corner", ["", "X", "Unnamed: 0"])
def test_row_numbers_are_no_ids(corner):
    table = f"{corner},OTU,1,2,3\n1,2,5,0,9\n2,1,1,7,2\n"
    study = read(
        table,
        metadata=f"{corner},pH,SampleID\n1,8.5,3\n2,4.5,1\n3,6.5,2\n",
        taxonomy=f"{corner},OTU,Phylum\n1,2,Two\n2,1,One\n",
    )
    assert first_sample(study) == {"2": 5, "1": 1}
    assert study.metadata.pH.tolist() == [4.5, 6.5, 8.5]
    assert study.taxonomy.to_dict() == {"2": "Two", "1": "One"}


def test_two_columns_that_could_be_the_ids():
    people = pd.DataFrame({"Mouse": [2, 0, 1], "pH": [8, 4, 6]})
    with pytest.warns(UserWarning, match="matched by 'Mouse'.*name the right one 'id'"):
        study = read_counts(io.StringIO("OTU,0,1,2\notu1,5,0,9\n"), metadata=people)
    assert study.metadata.pH.tolist() == [4, 6, 8]


def test_declared_types_hold():
    people = (
        "id\tvisits\tph\tregion\tplate\tlot\n"
        "#Q2:TYPES\t\tNumeric\tCATEGORICAL\tnumeric\tCategorical\n"
        "S1\t1,2\t6.125\tNA\t007\t1\nS2\t2\t7\t\t010\t2\nS3\t1,3\t5.500\tAS\t011\t3\n"
    )
    found = read(THREE, metadata=people).metadata
    assert found.loc["S1"].tolist() == ["1,2", 6.125, "NA", 7, "1"]
    assert found.region.isna().tolist() == [False, True, False]
    with pytest.warns(UserWarning, match="'ph' is declared numeric, but holds 'low'"):
        read(THREE, metadata=people.replace("5.500", "low"))


def test_commas_elsewhere_do_not_make_thousands():
    people = "id\tvisits\tph\nS1\t1,2\t6.125\nS2\t2\t7.250\nS3\t1,3\t5.500\n"
    with pytest.warns(UserWarning, match="'ph' is read with decimal points"):
        assert read(THREE, metadata=people).metadata.ph.tolist() == [6.125, 7.25, 5.5]


@pytest.mark.parametrize("blank", ["NA", ""])
@pytest.mark.parametrize("has_ids", [False, True])
def test_stacked_ranks_in_columns(blank, has_ids):
    rows = ["E,-,-,9,9", "E,F,-,9,9", "E,F,a,4,7", "E,F,b,5,2"]
    text = "id," * has_ids + "Domain,Kingdom,Phylum,P,Q\n"
    text += "".join(f"t{k}," * has_ids + f"{x}\n" for k, x in enumerate(rows))
    text = text.replace("-", blank)
    assert read(text).counts.to_numpy().tolist() == [[4, 5], [7, 2]]
    for rank in "domain", "kingdom":
        assert read(text, rank=rank).counts.to_numpy().tolist() == [[9], [9]]


def test_a_domain_above_a_kingdom():
    text = "id\ta\tb\nd__E\t9\t9\nd__E|k__F\t4\t7\nd__E|k__M\t5\t2\n"
    assert first_sample(read(text)) == {"d__E|k__F": 4, "d__E|k__M": 5}
    assert first_sample(read(text, rank="domain")) == {"d__E": 9}


def test_tips_above_the_deepest_rank():
    rows = {"": (99, 99), "|s__a": (20, 99), "|s__a|t__x": (20, 99), "|s__b": (79, 0)}
    text = "ID" + "".join(f"\tS{k}" for k in range(12)) + "\n"
    text += "".join(
        f"g__G{x}\t{a}" + f"\t{b}" * 11 + "\n" for x, (a, b) in rows.items()
    )
    assert read(text).counts.sum(axis=1).tolist() == [99] * 12
    with pytest.warns(UserWarning, match="lost from 'S0', up to 79.8% of a sample"):
        read(text, rank="strain")


def test_the_unclassified_share_is_named():
    assert read(METAPHLAN).dropped == ["NCBI_tax_id", "UNCLASSIFIED"]
    with pytest.warns(UserWarning, match="Reads are lost from 'a', up to 50.0%"):
        read(METAPHLAN.replace("-1\t1.0", "-1\t99.0"))


@pytest.mark.parametrize("cell", ["", "None", "Ca"])
def test_a_taxonomy_column_without_lineages(cell):
    rows = "d__B;p__a;c__x\t1\t2", "d__B;p__a;c__y\t3\t5", "d__B;p__b;c__z\t9\t1"
    text = "#OTU ID\tA\tB\ttaxonomy\n" + "".join(f"{x}\t{cell}\n" for x in rows)
    assert first_sample(read(text, rank="phylum")) == {"d__B;p__a": 4, "d__B;p__b": 9}
    text = f"id,A,B,taxonomy,Phylum,Class\nx,1,2,{cell},a,c\ny,3,5,{cell},a,d\n"
    assert first_sample(read(text, rank="phylum")) == {"a": 4}


def test_a_biom_whose_first_taxon_has_no_metadata():
    notes = [None, {"taxonomy": ["k__B", "p__F"], "score": 1}]
    content = {
        "shape": [2, 1],
        "rows": [{"id": f"t{k}", "metadata": x} for k, x in enumerate(notes)],
        "columns": [{"id": "A", "metadata": None}],
        "matrix_type": "dense",
        "matrix_element_type": "int",
        "data": [[3], [4]],
    }
    study = read(json.dumps(content))
    assert (study.taxonomy.tolist(), study.dropped) == (["", "k__B;p__F"], ["score"])


def test_mothurs_names_are_cleaned():
    rows = (f'otu{k}\t9\tB(100);"P{k // 4}"(9{k});\n' for k in range(1, 5))
    study = read(FOUR, taxonomy="OTU\tSize\tTaxonomy\n" + "".join(rows))
    assert (study.taxonomy.tolist(), study.dropped) == (
        3 * ["B;P0"] + ["B;P1"],
        ["Size"],
    )


def test_sintax_follows_its_cutoff_or_warns():
    rows = [f"otu{k}\td:B(1.00),p:P(0.{k + 5}0)\t+" for k in (1, 2, 3)]
    passed = "\td:B\n", "\td:B\n", "\td:B,p:P\notu4\t\t\t\n"
    text = "".join(map(str.__add__, rows, passed))
    expected = {"d__B": 11, "d__B;p__P": 100, "Unassigned": 1000}
    assert first_sample(read(FOUR, taxonomy=text, rank="phylum")) == expected
    with pytest.warns(UserWarning, match="below 0.8, for 'otu1', 'otu2'. They are"):
        read(FOUR, taxonomy="\n".join([*rows, "otu4\t\t\n"]))


def test_rdps_ranks_between_the_usual_ones():
    forms = ["", "Sub\tsubclass\t1.0\t"] * 2
    text = "".join(
        f"otu{k}\t-\tB\tdomain\t1.0\tC\tclass\t1.0\t{x}O\torder\t0.9\n"
        for k, x in enumerate(forms, 1)
    )
    assert first_sample(read(FOUR, taxonomy=text, rank="order")) == {"B;C;O": 1111}


@pytest.mark.parametrize("taxa", ["d__B,Unassigned", "Bacteria,Archaea", "B;P,B;__"])
def test_a_bar_plots_metadata(taxa):
    text = f"index,{taxa},pH,site\nA,10.0,5.0,6.125,gut\nB,3.0,9.0,7.125,\n"
    study = read(text)
    assert study.counts.to_numpy().tolist() == [[10, 5], [3, 9]]
    assert study.metadata.loc["A"].to_dict() == {"pH": 6.125, "site": "gut"}


def test_columns_that_are_out_of_place_are_named():
    with pytest.warns(UserWarning, match="'pH' are read as taxa"):
        read("sample,k__B;p__P,k__B;p__Q,pH\nA,10,5,6.5\nB,3,9,7.1\n")
    text = "id,Phylum,Guild\n" + "".join(f"otu{k},P,rot\n" for k in range(1, 5))
    with pytest.warns(UserWarning, match="columns 'Guild' are not ranks"):
        assert read(FOUR, taxonomy=text).dropped == ["Guild"]


PROFILES = {
    "MetaPhlAn": "#mpa_v30\n#SampleID\tgut\n#clade_name\tclade_taxid\t"
    "relative_abundance\tcoverage\testimated_number_of_reads_from_the_clade\t"
    "additional_species\nk__B\t2\t100.0\t-\t900\t\nk__B|p__F\t2|1\t60.0\t0.3\t540\t"
    "k__B|p__X,k__B|p__Y\nk__B|p__G\t2|3\t40.0\t0.2\t360\tk__B|p__Z\n",
    "Bracken": "name\ttaxonomy_id\ttaxonomy_lvl\tkraken_assigned_reads\tadded_reads\t"
    "new_est_reads\tfraction_total_reads\nF\t1\tP\t50\t10\t60\t0.6\n"
    "G\t3\tP\t35\t5\t40\t0.4\n",
    "Emu": "tax_id\tabundance\tphylum\tsuperkingdom\tclade\testimated counts\n"
    "1\t0.6\tF\tB\t\t60.000\n3\t0.4\tG\tB\t\t40.000\n",
}


@pytest.mark.parametrize("name", PROFILES)
def test_one_samples_statistics_are_not_samples(name):
    study = read(PROFILES[name], rank="phylum")
    assert (study.format, study.counts.to_numpy().tolist()) == (name, [[60, 40]])


SHARED = "label\tGroup\tnumOtus\tO1\tO2\tO3\nunique\tA\t3\t1\t2\t3\n"
COMPRESSED = "#Compressed Format\n#1,A\t2,B\nRepresentative_Sequence\ttotal\tA\tB\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SHARED + "0.03\tA\t2\t3\t3\n0.05\tA\t1\t6\n", "cut-offs: 'unique', '0.03'"),
        ("\ta\tb\tc\td\te\tf\nB;P\t3\t\t\t\t\t1\nB;Q\t\t\t\t\t\t1\n", "left blank"),
        ("id,a,b,c,d,e,f\notu1,,3,,,,\notu2,,,,1,,\notu3,2,,,,,\n", "left blank"),
        (COMPRESSED + "q1\t5\t3,5\n", "line 4 holds '3,5'.*compressed"),
        ("otu1\td:B(1.00),p:P(0.90)\t+\n", "SINTAX.*taxonomy="),
        ("otu1\t\tB\tdomain\t1.0\tP\tphylum\t0.9\n", "RDP.*taxonomy="),
        (" 10.00\t1\t1\tU\t0\tunclassified\n 90.00\t9\t0\tR\t1\troot\n", "Kraken rep"),
    ],
)
def test_a_refusal_names_its_cause(text, said):
    with pytest.raises(ValueError, match=said):
        read(text)


def test_mothurs_totals_are_checked():
    with pytest.warns(UserWarning, match="reads of 'q2' do not add up"):
        read(COMPRESSED + "q1\t5\t2,5\nq2\t9\t1,1\t2,3\n")


@pytest.mark.parametrize(
    "text",
    [
        FOUR,
        "sample,otu1,otu2,otu3,otu4\nA,1,2,3,4\n",
        COMPRESSED + "".join(f"q{k}\t5\t2,5\n" for k in range(4)),
    ],
)
def test_the_taxa_of_text_are_limited(text, monkeypatch):
    monkeypatch.setattr(_source, "MOST_SAMPLES_OR_TAXA", 3)
    with pytest.raises(ValueError, match="limit of 3 samples or taxa"):
        read(text)


def test_stacked_ranks_with_no_column_for_their_strains():
    rows = ["B,,9,9", "B,a,4,7", "B,a,4,7", "B,b,5,2"]
    text = "id,Kingdom,Phylum,P,Q\n" + "".join(
        f"t{k},{x}\n" for k, x in enumerate(rows)
    )
    assert first_sample(read(text)) == {"t2": 4, "t3": 5}
    assert first_sample(read(text, rank="phylum")) == {"t1": 4, "t3": 5}


def test_ranks_that_may_be_stacked_are_named():
    with pytest.warns(UserWarning, match=r"\('a', 'b'\) adds up to 200%"):
        read("taxon,a,b\nB,90,80\nA,10,20\nBb,90,80\nAa,9.5,5\nAb,0.5,15\n")
    with pytest.warns(UserWarning, match="'B;NA' could include the taxa below"):
        read("Kingdom,Phylum,a,b\nB,NA,90,80\nB,P,4,7\nB,Q,5,2\n")


def test_mothurs_counts_have_no_decimals_to_presume():
    with pytest.raises(ValueError, match=r"'1\.230', which is ambiguous"):
        read(SHARED.replace("\t2\t", "\t1.230\t"))


def test_additional_species_are_no_lineages():
    rows = "k__B\t9\t9", "k__B|p__F\t4\t7", "k__B|p__G\t5\t2"
    text = "".join(f"{row}\tk__B|p__X\n" for row in rows)
    study = read("clade_name\ta\tb\tadditional_species\n" + text)
    assert study.taxonomy.tolist() == ["k__B|p__F", "k__B|p__G"]


def test_a_known_format_settles_the_orientation():
    with pytest.warns(UserWarning, match="samples='columns' is not used"):
        assert read(SHARED, samples="columns").counts.shape == (1, 3)


def test_row_numbers_that_match_more_samples_than_the_ids():
    people = ",SampleID,pH\n1,3,8.5\n2,7,4.5\n3,8,6.5\n"
    with pytest.warns(UserWarning, match="lacks 2 of"):
        study = read(THREE.replace("S", ""), metadata=people)
    assert study.metadata.pH.to_dict() == {"3": 8.5}
