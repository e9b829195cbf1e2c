"""The readers of Newick, Nexus and phyloXML, and of the bytes beneath them."""

import bz2
import gzip
import io
import lzma
from random import Random

import pytest
from Bio import Phylo
from helpers import parse, random_newick

from ilpdtl import InputError
from ilpdtl.read import text, tree
from ilpdtl.read.any_format import from_biopython, read_one_tree, read_trees
from ilpdtl.read.notes import Notes
from ilpdtl.write.newick import label, write_newick


def clean(source):
    return write_newick(parse(source)).strip()


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("( A , B ) x ;", "(A,B)x;"),
        ("(A:1.5E-4,B:-2)94.3/99:.5;", "(A:1.5E-4,B:-2)94.3/99:.5;"),
        ('(A[&a]:[&r]0.1,B[&s="a]b(",t={1,2}]:2[x[y]]);', "(A:0.1,B:2);"),
        ("('O''Hara (K-12)',\"two words\");", "('O''Hara (K-12)','two words');"),
        ("(sp|Q1.2|X_Y,É–7);", "(sp|Q1.2|X_Y,É–7);"),
        ("(a[&&NHX:S=A:D=N],b:1[&&NHX:S=B]);", "(a[&&NHX:S=A],b:1[&&NHX:S=B]);"),
        ("((A,B):1[95],(C,D)[&posterior=0.5]);", "((A,B)95:1,(C,D)0.5);"),
        ("[&U] (A,B);", "[&U] (A,B);"),
        ("[&R] (A,B,C);", "[&R] (A,B,C);"),
        ("# a remark\nA;", "A;"),
        ("#NEXUS\nbegin taxa; taxlabels A 'B b'; end;\nBEGIN TREES; tree 'a=b'=[&R](1,2);end;", "(A,'B b');"),
        ("#nexus begin trees; translate 1 A, 2 'B', 3 C,; tree t [&p=1] = ((1,2)3,3); end;", "((A,B)3,C);"),
        ("#NEXUS\nbegin data; matrix x AC-G; end; begin trees; utree * t = (A,B); end;", "[&U] (A,B);"),
        (
            '<phyloxml xmlns="x"><phylogeny rooted="true"><clade><clade branch_length="1"><name>A&amp;</name>'
            "</clade><clade><taxonomy><code>B</code></taxonomy></clade></clade></phylogeny></phyloxml>",
            "(A&:1,B[&&NHX:S=B]);",
        ),
    ],
)
def test_ordinary_trees_need_no_note(source, expected):
    assert write_newick(parse(source, Notes(strict=True))).strip() == expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("(A,B)", "(A,B);"),
        ("(((A:1,B)x:1):2,(C));", "((A:1,B)x:3,C);"),
        ("(A B,C);", "('A B',C);"),
        ("(O'Hara,D'Arcy);", "('O''Hara','D''Arcy');"),
        ("('O'Hara':1,C);", "('O''Hara':1,C);"),
        ("(‘A b’,C);", "('A b',C);"),
    ],
)
def test_repairs_are_noted_and_refused_when_strict(source, expected):
    notes = Notes()
    assert write_newick(parse(source, notes)).strip() == expected
    assert len(notes.lines()) == 1
    with pytest.raises(InputError, match=r"tree\.nwk, line 1, column \d+: .*--strict refuses\. \w"):
        parse(source, Notes(strict=True))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("(A,);", "line 1, column 4: a leaf has no name"),
        ("(A,\n B:x);", "line 2, column 3: a branch length must follow"),
        ("(A:nan,B);", "column 3: a branch length"),
        ("(A:1:2,B);", "column 5: this branch has a length already"),
        ("(A:1 B:2);", "column 6: 'B' follows a branch length"),
        ("(A\nB,C);", "line 2, column 1: 'B' follows the name 'A'"),
        ("((A,B),C;", "column 9: the tree ends with 1 parenthesis still open"),
        ("(A,B));", "column 6: this ')' lies outside"),
        ("((A,B)(C,D));", "column 7: a '(' cannot follow"),
        ("(A,'B);", "column 4: this ' opens a name"),
        ("(A,B[x);", "column 5: this '[' opens a comment"),
        ("((A)#H1,#H1);", "network"),
        ("(A,B);(C,D);", "column 7: a second tree"),
        ("g1 A\ng2 B\n", "no tree here"),
        (" 4 100\nA ACGT\n", "PHYLIP"),
        ("#NEXUS\nbegin trees; translate 1 A; tree t = (1,2); end;", "tip 2 is not in the translate table"),
        ("#NEXUS\nbegin trees; translate 1 A 2 B; tree t = (1,2); end;", "a key and one name"),
        ("#NEXUS\nbegin data; end;", "holds no tree"),
        ("<phyloxml><a></phyloxml>", "line 1, column 16: the XML is broken"),
        ("<recPhylo/>", "a reconciliation"),
        ('<!DOCTYPE p [<!ENTITY a "aaa">]><phyloxml>&a;</phyloxml>', "entities"),
        ('<!DOCTYPE p [<!ENTITY a SYSTEM "secret.txt">]><phyloxml>&a;</phyloxml>', "entities"),
        ('<!DOCTYPE p SYSTEM "other.dtd"><phyloxml>&a;</phyloxml>', "entities"),
    ],
)
def test_errors_name_the_place(source, message):
    with pytest.raises(InputError) as caught:
        parse(source)
    assert str(caught.value).startswith("tree.nwk")
    assert message in str(caught.value)


@pytest.mark.parametrize("broken", ["(C,;", "(C:;", "(C,D));", "('C,D);\n"])
def test_a_broken_tree_does_not_hide_its_neighbours(broken):
    found = list(read_trees(text.from_text(f"(A,B);{broken}(E,F)x\n(G,H);", "t"), Notes()))
    assert [getattr(item, "labels", None) for item in found] == [
        ["", "A", "B"],
        None,
        ["x", "E", "F"],
        ["", "G", "H"],
    ]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_line_ends_and_compression(encoding, end, pack):
    mark = "\ufeff" * (encoding == "utf-16-be")
    data, notes = f"{mark}(É7–,{end}B);{end}".encode(encoding), Notes()
    read = read_one_tree(text.decode(pack(data), "t", notes), notes)
    assert (read.labels, read.place(2)) == (["", "É7–", "B"], "t, line 2, column 1")
    assert bool(notes.lines()) == (encoding == "cp1252")


def test_compression_is_told_by_content(tmp_path):
    (tmp_path / "t.gz").write_text("(A,B);")
    assert text.head_of(str(tmp_path / "t.gz"), 3) == "(A,"
    assert text.read_source(tmp_path / "t.gz", Notes()).text == "(A,B);"


def test_a_named_code_page():
    assert text.decode("(ř,B);".encode("cp1250"), "t", Notes(strict=True), "cp1250").text == "(ř,B);"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"PK\x03\x04\x14\0", "Excel"),
        (b"{\\rtf1 (A,B);}", "Save it as plain text"),
        (gzip.compress(b"(A,B);", mtime=0)[:-6], "cut short"),
        (b"(A\0,B);" + b" " * 9, "binary"),
    ],
)
def test_what_is_not_text(data, words):
    with pytest.raises(InputError, match=words):
        text.decode(data, "t", Notes())


def test_limits(monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 1 << 20)
    with pytest.raises(InputError, match="limit of 1 MB"):
        text.decode(gzip.compress(b" " * (2 << 20)), "t", Notes())
    monkeypatch.setattr(tree, "MOST_LEAVES", 50)
    with pytest.raises(InputError, match="limit of 50 leaves"):
        parse("(" * 1000)
    assert len(parse(random_newick(map(str, range(50)), Random(1))).leaves) == 50
    with pytest.raises(InputError, match="limit of 50 leaves"):
        parse(f"({','.join(map(str, range(51)))});")


def test_a_caterpillar_ten_thousand_deep():
    source = "(" * 10_000 + "A0" + "".join(f",A{i})" for i in range(1, 10_001)) + ";"
    assert clean(source) == source
    xml = "<clade>" * 10_000 + "<clade><name>A0</name></clade>"
    xml += "".join(f"<clade><name>A{i}</name></clade></clade>" for i in range(1, 10_001))
    assert clean(f"<phyloxml><phylogeny>{xml}</phylogeny></phyloxml>") == source


@pytest.mark.parametrize("seed", range(100))
def test_any_names_survive_writing_and_reading(seed):
    random = Random(seed)
    alphabet = "ab1_ '\"(),:;[]#&=<>\\/|-.\t‘’“”é–中😀%$"
    names = ["".join(random.choices(alphabet, k=random.randint(1, 8))) for _ in range(8)]
    names = [name if name.strip() else "x" for name in names]
    source = random_newick(map(label, names), random)
    read = parse(source, Notes(strict=True))
    assert sorted(read.labels[leaf] for leaf in read.leaves) == sorted(names)
    assert write_newick(read).strip() == source


@pytest.mark.parametrize("kind", ["newick", "nexus", "phyloxml"])
@pytest.mark.parametrize("seed", range(10))
def test_agreement_with_biopython(seed, kind):
    random = Random(seed)
    source = random_newick([f"t{i}_x:{random.randint(1, 99) / 8}" for i in range(12)], random).replace(
        ")", "):0.25"
    )
    theirs, file = Phylo.read(io.StringIO(source), "newick"), io.StringIO()
    Phylo.write(theirs, file, kind)
    expected = from_biopython(theirs, "t", Notes())
    for ours in (parse(source), parse(file.getvalue())):
        assert (ours.parent, ours.labels) == (expected.parent, expected.labels)
        assert list(map(float, ours.lengths)) == list(map(float, expected.lengths))
