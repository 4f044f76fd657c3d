"""The HTML report, in a real Chromium if there is one on the path."""

import os
import shutil

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from playwright.sync_api import expect, sync_playwright

from cme_plugin import Categorical, assess, extend, find_communities, report
from cme_plugin._show.report import data

NASTY = [
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(1)>",
    "<!--<script>",
    "\"quoted\" & 'more' $title",
    "שלום עולם",
    "Zoë\u2028",
]
# A script that gives the numbers of the palette's colours that are on the canvas at full strength.
COLOURS = """() => new Promise((done) => requestAnimationFrame(() => {
    const canvas = document.getElementById("canvas"), found = new Set();
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const pixels = copy.getImageData(0, 0, canvas.width, canvas.height).data;
    for (let i = 0; i < pixels.length; i += 4)
        if (pixels[i + 3] == 255) found.add(pixels[i] << 16 | pixels[i + 1] << 8 | pixels[i + 2]);
    done(data.palette.flatMap((hex, i) => found.has(parseInt(hex.slice(1), 16)) ? [i] : []));
}))"""


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        assert not os.environ.get("CME_NEEDS_BROWSER"), "chromium is not on the path"
        pytest.skip("needs chromium on the path; on Debian: apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report. The test fails on any console message, dialog or further request."""
    page = browser.new_page()
    path = tmp_path / "report.html"
    faults = []

    def on_request(request):
        if request.url != path.as_uri():
            faults.append(request.url)

    page.on("request", on_request)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(fault))

    def open_(graph, found):
        report(graph, found, path)
        page.goto(path.as_uri())
        return page

    yield open_
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def towns():
    graph = nx.disjoint_union_all([nx.ring_of_cliques(4, 5)] * 3)
    return nx.relabel_nodes(graph, {node: f"person {node}" for node in graph})


def test_choosing_a_community_marks_it(opened, towns):
    page = opened(towns, find_communities(towns, n_communities=3, seed=1))
    assert page.title() == "3 communities of 60 nodes"
    assert page.evaluate(COLOURS) == [0, 1, 2]
    page.locator("#rows tr").nth(1).click()
    assert page.evaluate(COLOURS) == [1]
    expect(page.locator("#status")).to_have_text("Community 1 is marked. It has 20 nodes.")
    page.locator("#rows tr").nth(1).click()
    assert page.evaluate(COLOURS) == [0, 1, 2]
    expect(page.locator("#levels")).to_be_hidden()


def test_by_keyboard_alone(opened, towns):
    found = assess(towns, n_communities=3, hierarchical=True, seed=1, num_resamples=2)
    page = opened(towns, found)

    def tab_to(selector):
        for _ in range(12):
            page.keyboard.press("Tab")
            if page.evaluate("s => document.activeElement.matches(s)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("#search")
    page.keyboard.type("PERSON 4\n")
    sure = f"{found.confidence[4]:.2f}"
    expect(page.locator("#status")).to_have_text(
        f"person 4 is in community 0, which has 20 nodes. Its confidence is {sure}."
    )
    page.keyboard.press("Escape")
    tab_to("#canvas")
    before = page.evaluate("picture.x")
    page.keyboard.press("+")
    page.keyboard.press("ArrowRight")
    assert page.evaluate("picture.zoom") == 1.5
    assert page.evaluate("picture.x") > before
    tab_to("#level")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#rows tr")).to_have_count(12)
    tab_to("#rows button")
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.evaluate(COLOURS) == [2]


def test_by_pointer(opened):
    graph = nx.path_graph(["left", "middle", "right"])
    nx.set_node_attributes(graph, {"left": (0, 0), "middle": (1, 0), "right": (2, 0)}, "pos")
    page = opened(graph, find_communities(graph, seed=1))
    page.locator("#canvas").click()
    expect(page.locator("#status")).to_contain_text("middle is in community 0")
    page.mouse.wheel(0, -300)
    page.wait_for_function("() => picture.zoom > 1.5")
    expect(page.locator("#caption")).to_have_text("Nodes are placed by pos.")


def test_names_and_attributes_stay_text(opened):
    graph = nx.relabel_nodes(nx.barbell_graph(3, 0), dict(enumerate(NASTY)))
    nx.set_node_attributes(graph, {node: NASTY[i // 3] for i, node in enumerate(NASTY)}, NASTY[0])
    page = opened(graph, assess(graph, Categorical(NASTY[0]), seed=1, num_resamples=2))
    cells = page.locator("#rows bdi").all_text_contents()
    assert set(cells) == {*NASTY, *(f"{NASTY[0]}={value}" for value in NASTY[:2])}
    assert NASTY[0] in page.inner_text("#assessment")
    assert page.locator("img, script").count() == 2
    for wanted, name in (("עולם", NASTY[4]), ("zoe", NASTY[5]), ("</scr", NASTY[0])):
        page.fill("#search", wanted)
        assert page.locator("#matches bdi").all_text_contents() == [name]


def test_the_evidence_and_the_assessment(opened, towns):
    found = assess(towns, n_communities="auto", seed=1, num_resamples=2)
    page = opened(towns, found)
    assert page.locator("#evidence td").count() == 2 * len(found.result.evidence)
    assert "p = 0.01" in page.inner_text("#assessment")
    assert "stability" in page.inner_text("#headings")


def test_a_large_network_is_drawn_as_communities(opened, monkeypatch):
    monkeypatch.setattr(data, "_MOST_NODES", 500)
    links = sp.kron(sp.eye_array(150), np.ones((4, 4)) - np.eye(4))
    page = opened(links, find_communities(links, seed=1))
    assert page.evaluate("scene.dots[0].length") == 150
    expect(page.locator("#rows tr")).to_have_count(100)
    page.fill("#search", "599")
    page.keyboard.press("Enter")
    expect(page.locator("#rows tr.chosen button")).to_have_text("149")


@pytest.mark.parametrize("n", [0, 1, 3])
def test_the_plainest_graphs(opened, n):
    page = opened(nx.empty_graph(n), nx.empty_graph(n).community_content_map())
    expect(page.locator("#rows tr")).to_have_count(n)


def test_the_graph_may_list_its_nodes_in_another_order(towns, tmp_path):
    result = find_communities(towns, seed=1)
    backwards = nx.Graph()
    backwards.add_nodes_from(reversed(list(towns)))
    backwards.add_edges_from(towns.edges)

    def page_up_to_the_picture(graph):
        report(graph, result, tmp_path / "report.html")
        text, _, _ = (tmp_path / "report.html").read_text().partition('"picture":')
        return text

    assert page_up_to_the_picture(towns) == page_up_to_the_picture(backwards)


def test_bad_input_touches_nothing(towns, tmp_path):
    result = find_communities(towns, seed=1)
    path = tmp_path / "old.html"
    path.write_text("old")
    with pytest.raises(ValueError, match="the graph that was searched"):
        report(nx.path_graph(60), result, path)
    with pytest.raises(TypeError, match="needs a result"):
        report(towns, result.communities, path)
    with pytest.raises(ValueError, match=r"ends in \.html"):
        report(towns, result, tmp_path / "links.csv")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("old.html", "old")]


def test_the_command(command, tmp_path):
    assert command("--example karate -k auto --assess -o out.html").status == 0
    assert "goes with the links" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_an_extended_result_shows_its_own_numbers(opened):
    graph = nx.ring_of_cliques(4, 5)
    rest = graph.subgraph(range(11, 20))
    page = opened(rest, extend(rest, find_communities(graph, seed=1)))
    expect(page.locator("#rows button")).to_have_text(["3", "2"])
