"""Each section, row or element of a file is used, counted in a note, or refused by name."""

import json
from pathlib import Path

import infomap
import numpy as np
import pytest
import scipy.sparse as sp

from cme_plugin import read

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder

PAJEK = '*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n'
GRAPH = '<graph><node id="a"/><node id="b"/><edge source="a" target="b"/>{}</graph>'
GRAPHML = f"<graphml>{GRAPH}</graphml>"
GEXF = f"<gexf>{GRAPH}</gexf>"
GML = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] {} ]"
LINK = {"source": "a", "target": "b"}


def from_text(text, **hints):
    Path("g.txt").write_text(text, encoding="utf-8")
    return read("g.txt", **hints)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (PAJEK + "*Partition p\n*Vertices 3\n1\n1\n2\n", "*Partition p, of another size"),
        (PAJEK + "*Cluster c\n1\n", "*Cluster c"),
        (PAJEK.replace("1 2", "1 2 1 [3-5]"), "times"),
        (PAJEK.replace('"a"', '"a" 0.4'), "the nodes' weights"),
        (PAJEK.replace('"b"', '"b"\n2 "c"'), "the last of several values of 'label'"),
        (GRAPHML.format('<Edge source="b" target="a"/>'), "1 <Edge>"),
        (GRAPHML.format('<node id="c" team="x"/>'), "1 <node team=>"),
        (GRAPHML.format('<data key="title">x</data>'), "1 <data>"),
        (GEXF.format('<node id="c"><parents><parent for="a"/></parents></node>'), "1 <parent>"),
        (GEXF.format("").replace("<graph>", '<graph mode="dynamic">'), "changes over time"),
        (GML.format("EDGE [ source 2 target 1 ]"), "'EDGE'"),
        (json.dumps({"links": [LINK], "hyperedges": [{}]}), "'hyperedges'"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 5 7\n", "line 3: the cells"),
        (",a,b,c\na,0,1,NA\nb,1,0,0\nc,NA,0,0\n", "read 2 missing values as no link"),
        ("source,target\na,b\n#REF!,b\n", "line 3: left out 1 row"),
        ("source,target\nAnn,ann\n", "'Ann' and 'ann' differ only by case"),
    ],
)
def test_what_is_not_used_is_noted(text, note):
    graph = from_text(text)
    assert graph.ecount() == 1
    assert note in graph["notes"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PAJEK + "*Multilayer\n1 1 2 2 1\n", r"line 6: the section \*Multilayer"),
        (PAJEK + "*Friends\n1 2\n", r"line 6: the section \*Friends"),
        ("*States\n1 1\n*Links\n1 1\n", r"line 1: the section \*States"),
        ("*Network n\n1 2\n" + PAJEK, "line 2: this row is under no heading"),
        (PAJEK.replace("1 2", "1 2 heavy"), "line 5: the weight 'heavy'"),
        (f"<gexf>{GRAPH.format('') * 2}</gexf>", "a second graph"),
        (GEXF.format('<edge source="a" target="b" type="both"/>'), "cannot be 'both'"),
        (GML.format("edge 5"), "edge needs its keys in brackets"),
        (json.dumps({"links": [LINK], "edges": [LINK, LINK]}), "both 'links' and 'edges'"),
        (f"{json.dumps(LINK)}\n" * 2, "line 2: this is JSON lines"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(text, cause):
    with pytest.raises(ValueError, match=cause):
        from_text(text)


def test_arrays_that_are_not_used_are_noted():
    matrix = sp.csr_array(np.ones((2, 2)))
    sp.save_npz("plain.npz", matrix)
    assert read("plain.npz")["notes"] == ""
    np.savez("more.npz", **np.load("plain.npz"), node_names=["a", "b"])
    assert "not used: 'node_names'" in read("more.npz")["notes"]


@pytest.mark.parametrize("text", ['*Vertices 2\n1 "a"\n', '{"nodes": ["a"]}', "from,to\na,\n"])
def test_a_file_without_links_is_no_quiet_success(text):
    with pytest.warns(UserWarning, match="found no links"):
        from_text(text)


@pytest.mark.parametrize("directed", [False, True])
def test_what_infomap_writes(directed):
    network = infomap.Infomap(silent=True, directed=directed)
    network.add_links([(0, 1, 2), (1, 7, 3)])
    network.set_name(0, "a b")
    network.run()
    network.write_pajek("g.net")
    graph = read("g.net")
    assert (graph.vs["name"], graph.es["weight"]) == (["a b", "1", "7"], [2, 3])
    assert (graph.get_edgelist(), graph.is_directed()) == ([(0, 1), (1, 2)], directed)


def test_pajeks_links_need_no_vertices():
    assert from_text("# links\n*Links\n5 9\n9 2\n").vs["name"] == ["2", "5", "9"]


def test_a_quoted_item_of_a_list_stays_whole():
    declared = '<attributes class="node"><attribute id="t" type="liststring"/></attributes>'
    node = """<node id="c"><attvalue for="t" value='["Smith, J", Doe]'/></node>"""
    assert from_text(GEXF.format(declared + node)).vs["t"][2] == ["Smith, J", "Doe"]


def test_graphology_keeps_its_directions_and_an_attribute_called_source():
    edges = [LINK | {"attributes": {"source": "survey"}}, LINK | {"undirected": True}]
    text = json.dumps({"options": {"type": "mixed"}, "edges": edges})
    with pytest.raises(ValueError, match="directed and undirected links are mixed"):
        from_text(text)
    assert from_text(text, directed=True).es["old_source"] == ["survey", None, None]


def test_neo4js_header_says_what_each_column_is():
    graph = from_text("weight:int,:END_ID(Film),:START_ID(User)\n5,1,1\n3,1,2\n")
    assert (graph.vs["name"], graph.es["weight"]) == (["User:1", "User:2", "Film:1"], [5, 3])


def test_one_table_of_nodes_and_links_names_a_remedy_that_works():
    path = Path(__file__).with_name("files") / "neo4j-apoc-all.csv"
    assert "give this file as nodes= as well" in read(path)["notes"]
    assert read(path, path).vs["team"] == ["lab"] * 3 + ["shop"] * 3


def test_each_output_is_written_from_one_search(command):
    done = command("--example karate -o a.csv -o b.html -o c.json --plot d.png --plot e.svg")
    assert done.status == 0
    membership = json.loads(Path("c.json").read_text())["membership"]
    assert [int(row.split(",")[1]) for row in Path("a.csv").read_text().split()[1:]] == membership
    assert all(Path(name).stat().st_size for name in ("b.html", "d.png", "e.svg"))
    assert command("--example karate -o f.csv -o g.doc").status == 2
    assert not Path("f.csv").exists()


def test_a_repeated_flag_drops_nothing(command):
    files = {"e.csv": "from,to\na,b\n", "n.csv": "id,p,q\na,x,y\nb,x,z\n"}
    done = command("e.csv --nodes n.csv --attributes p --attributes q", files)
    assert "p (Categorical" in done.err
    assert "q (Categorical" in done.err
    assert "takes one file" in command("e.csv --nodes n.csv --nodes e.csv").err


def test_a_labelled_matrix_with_a_flaw_is_never_taken_for_links():
    matrix = ",a,b,c\nb,1,0,2\na,0,1,0\nc,0,2,0\n"
    titled = from_text("Who,To whom\n" + matrix)
    assert (titled.es["weight"], "line 1 for a title" in titled["notes"]) == ([1, 2], True)
    with pytest.raises(ValueError, match="line 2: the weight 'about 1'"):
        from_text(matrix.replace("b,1", "b,about 1"))
