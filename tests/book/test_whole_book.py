"""The real book, built once at the tiny sizes with warnings as errors."""

import json
import os
import re
import shutil
import subprocess
import sys
from copy import copy
from functools import cache
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader

import vrtlib as vr
from vrtlib.book import Results
from vrtlib.book.build import printing, sources
from vrtlib.book.judging import claims, snapshot, verdicts

pytestmark = pytest.mark.slow
ODD_NAMES = ["$x^$", "Pay $5 or $6", r"\(y\)", "=1+1"]
RESULTS = {
    "integrated": {
        "Result": [1],
        "Theorem": [1, 2, 3, 4, 5],
        "Lemma": [1, 2],
        "Example": [1, 2, 3],
        "Equation": [10, 38, 51],
    },
    "quantiles": {
        "Result": [1, 2],
        "Proposition": [1, 2, 3],
        "Lemma": [1, 2, 3],
        "Theorem": [1, 2, 3],
        "Equation": [21, 22],
    },
    "splitting": {
        "Proposition": [1],
        "Theorem": [1, 2, 3, 4],
        "Lemma": [1],
        "Equation": [13, 14, 15],
        "Conclusion": [""],
    },
    "combined": {
        "Equation": [5, 17, 27, 39],
        "Property": [f"{method}-{number}" for method in ("I", "II", "III") for number in "1234"],
        "Conclusion": [""],
    },
    "comparison": {"Conclusion": [""]},
}


def build(root, out, *arguments):
    command = [sys.executable, "-m", "vrtlib", "build", "--profile", "tiny", "--strict"]
    done = subprocess.run(
        [*command, "--out", out, *arguments], cwd=root, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def built(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    build(root, folder, "--only", *(path.stem for path in root.glob("notebooks/*.ipynb")))
    return folder


@pytest.fixture(scope="module")
def out(built, tmp_path_factory):
    """A copy of the build, so that a second one can go on from where Sphinx stopped."""
    return shutil.copytree(built, tmp_path_factory.mktemp("first") / "book")


@pytest.fixture(scope="module")
def pages(out):
    found = sorted([*out.glob("html/book/**/*.html"), *out.glob("html/notebooks/*.html")])
    assert len(found) > 25
    return found


def test_the_notebooks_are_committed_clean_and_documented(root):
    book = sources.notebooks(root)
    assert {each.path for each in book} == set(root.glob("notebooks/*.ipynb"))
    labels, solved = [], []
    for each in book:
        assert {"profile", "seed"} <= each.defaults.keys() and all(each.help.values()), each.name
        for cell in nbformat.read(each.path, 4).cells:
            assert not cell.get("outputs"), each.name
            labels += re.findall(r"{exercise(?:-start)?}\s*:label: (\S+)", cell.source)
            solved += re.findall(r"{solution(?:-start)?} (\S+)\s*:class: dropdown", cell.source)
    assert len(labels) >= 24 and labels == solved


def test_every_published_number_is_judged_once(out):
    cells = pd.read_csv(out / "results/cells.csv", dtype=dict.fromkeys(verdicts.KEYS, str))
    assert cells.set_index(verdicts.KEYS).index.equals(verdicts.printed().index)
    assert cells.verdict.eq("differs").equals(cells.z.abs() > 3)
    assert cells.verdict.eq("differs").equals(cells.note.notna())


def test_every_result_is_checked(out):
    checks = pd.read_csv(out / "results/checks.csv")
    wanted = {
        (paper, f"{kind} {number}".strip())
        for paper, kinds in RESULTS.items()
        for kind, numbers in kinds.items()
        for number in numbers
    }
    assert wanted <= set(zip(checks.paper, checks.result, strict=True))


def test_every_verdict_says_what_it_could_see(out):
    results = Results(out)
    cells, checks = results.cells, results.checks
    no_effect = cells.log.astype(float)  # A ratio of 1, or else a value of 0.
    assert cells.strength.eq("weak").equals(verdicts.would_agree(cells, no_effect))
    assert cells[cells.basis != "fitted"].reading.notna().all()
    assert "exact" not in set(cells[cells.reading_origin == "afterwards"].basis)
    assert cells[cells.basis == "stand-in"].baseline.notna().all()
    assert checks[checks.relation == "="].detects.gt(0).all()
    assert set(checks.basis) == set(verdicts.CHECK_BASES)


def test_no_finding_rests_on_a_stand_in(out):
    results = Results(out)
    on_stand_ins = results.checks.query("chapter == 'splitting_experiments'")
    assert set(on_stand_ins.basis) == {"stand-in", "demonstration"}
    findings = results.findings
    assert "splitting_experiments" not in set(findings.chapter)
    assert findings.meaning.ne("").all() and findings.reply.ne("").all()


@pytest.fixture(scope="module")
def again(root, built, out, tmp_path_factory):
    """The same book with three chapters run again, and with a plan whose tasks have odd names."""
    plan = tmp_path_factory.mktemp("again") / "plan.csv"
    rows = "".join(f"{name},,1,2,4\n" for name in ODD_NAMES)
    plan.write_text(f"Task,Predecessors,Optimistic,Most likely,Pessimistic\n{rows}", "utf-8")
    chapters = ["splitting_experiments", "combined", "comparison", "own_project"]
    build(root, built, "--force", "--only", *chapters, "-p", "file", plan)
    return built


def test_the_same_seed_gives_the_same_files(out, again):
    for name in ("results/cells.csv", "results/checks.csv"):
        assert (again / name).read_bytes() == (out / name).read_bytes()


def test_a_downloaded_notebook_runs_in_another_folder(out, tmp_path):
    for name in ("own_project", "scorecard"):
        shutil.copy(out / f"html/_sources/notebooks/{name}.ipynb", tmp_path)
        assert "pip install" in nbformat.read(tmp_path / f"{name}.ipynb", 4).cells[0].source
        command = [
            sys.executable,
            "-m",
            "papermill",
            f"{name}.ipynb",
            "run.ipynb",
            "-p",
            "seed",
            "5",
        ]
        environment = os.environ | {"JUPYTER_PATH": f"{sys.prefix}/share/jupyter"}
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
        assert "seed 5" in (tmp_path / "run.ipynb").read_text("utf-8")


def test_pages_hold_no_stray_output(root, built, pages):
    for page in pages:
        text = page.read_text("utf-8")
        for stray in (
            str(root),
            str(built),
            sys.prefix,
            "output stderr",
            "output text_plain",
            "it/s]",
        ):
            assert stray not in text, (page.name, stray)


@cache
def article_in(page):
    """Parse a page once. A test that changes the result must copy it first."""
    return BeautifulSoup(page.read_text("utf-8"), "html.parser").article


def test_the_answer_stands_directly_under_the_question(pages):
    for page in pages:
        if page.parent.name == "notebooks":
            question = article_in(page).find("strong", string="Question.").parent
            assert question.find_next_sibling().text.strip().startswith("Answer."), page.name


def article_of(out, name):
    return article_in(out / f"html/notebooks/{name}.html")


def chapters_on_papers():
    checks = snapshot.reference().checks
    return list(checks[checks.paper != ""].chapter.unique())


def test_a_small_build_tells_the_story_of_the_reference_run(out):
    ours, stored = Results(out).chapters, snapshot.reference().chapters
    for name in [*chapters_on_papers(), "scorecard", "findings", "results_index"]:
        answer = article_of(out, name).select_one(".vr-answer")
        assert "stored, full-size reference run" in answer.text and "This build" in answer.text
        assert answer.select_one("a[href*='rerun.html']"), name
        if name in stored:
            assert stored[name]["figures"] in answer.text.replace("’", "'")
            assert ours[name]["readings"] == stored[name]["readings"]
    counts = snapshot.checks().query("basis == 'conclusion'").verdict.value_counts()
    assert f"{counts['fails']} fail" in article_of(out, "scorecard").select_one(".vr-answer").text


def test_counts_and_joint_tests_come_last_and_folded(out):
    for name in chapters_on_papers():
        article = copy(article_of(out, name))
        last = article.select("section section:has(> h2)")[-1]
        assert "computed under the profile" in last.select_one("details.vr-evidence").text
        for folded in article.select("details.vr-evidence, div.cell_input"):
            folded.extract()
        assert not re.search(r"T²|T\^2|χ²|baseline agrees", article.text), name


def test_a_sentence_follows_each_table_and_figure(out):
    for name in [*chapters_on_papers(), *(f"{paper}_explore" for paper in claims.papers())]:
        article = article_of(out, name)
        for exhibit in article.select(".vr-figure, .vr-exhibit[id^='table-']:not(#table-counts)"):
            for element in exhibit.find_all_next(["p", "h2", "h3", "figure", "table"]):
                if element.find_parent(class_=["vr-exhibit", "vr-figure"]) is exhibit:
                    continue
                if (
                    element.find_parent(id=re.compile("^checks-"))
                    or element.parent.name == "summary"
                ):
                    continue
                assert element.name == "p" and not element.get("class"), (name, exhibit["id"])
                break


def test_the_reason_for_a_difference_is_linked_from_the_scorecard(out):
    links = {link["href"] for link in article_of(out, "scorecard").select("a[href]")}
    findings = article_of(out, "findings")
    for cell in snapshot.cells().query("verdict == 'differs'").itertuples():
        anchor = f"why-{cell.paper}-{cell.table}".lower()
        assert f"findings.html#{anchor}" in links
        reasons = findings.find(id=anchor).find_next("ul").text
        assert f"published {cell.published:g}" in reasons and cell.note[:8] in reasons
    assert "mm1" not in findings.text


def test_a_papers_result_shows_its_year(out):
    for paper in ("integrated", "quantiles", "splitting"):
        year = claims.papers()[paper]["year"]
        title = article_of(out, f"{paper}_theory").select_one("#theorem-3, :has(> #theorem-3)")
        assert f"Theorem 3 ({year})" in title.text
        assert f"Theorem 3 ({year})" in article_of(out, "results_index").text


def test_an_explore_page_shows_its_picture_before_its_code(out):
    for paper in claims.papers():
        article = article_of(out, f"{paper}_explore")
        assert article.select_one(".vr-slider").find_previous(class_="cell_input") is None
        assert "profile = " in article.select_one(".cell_input").text
        assert not article.select(".vr-mark, .vr-checks")
        assert Results(out).chapters[f"{paper}_explore"]["cells"] == []


def test_the_released_anchors_are_still_there(root, out):
    promised = json.loads((root / "tests/release/promised-2.json").read_text("utf-8"))
    for name, anchors in promised["anchors"].items():
        assert set(anchors) <= Links(out / f"html/notebooks/{name}.html").anchors, name


def test_no_solution_to_a_problem_is_in_the_site(root, out):
    cells = nbformat.read(root / "notebooks/labs/solutions.ipynb", 4).cells
    sample = next(cell.source for cell in cells if "Jensen's inequality" in cell.source)
    assert "**Solution.**" in sample
    for path in out.glob("html/**/*"):
        if path.suffix in (".html", ".ipynb", ".js") and "_static" not in path.parts:
            assert "Jensen's inequality $S$" not in path.read_text("utf-8").replace("’", "'"), path
    assert not list(out.glob("html/**/labs/**/*.*"))


def test_the_api_page_has_every_public_name(out):
    text = (out / "html/book/reference/api.html").read_text("utf-8")
    assert [name for name in vr.__all__ if f'id="vrtlib.{name}"' not in text] == []


class Links(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.links, self.anchors = [], {""}
        self.feed(page.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.anchors.add(attributes.get("id"))
        if tag == "a" and not urlsplit(attributes.get("href", "")).scheme:
            self.links.append(urlsplit(attributes.get("href", "")))


def test_no_internal_link_is_broken(pages):
    parsed = {page.resolve(): Links(page) for page in pages}
    for page, content in parsed.items():
        for link in content.links:
            target = (page.parent / unquote(link.path)).resolve() if link.path else page
            assert target.exists(), (page.name, link.path)
            if target in parsed:
                assert unquote(link.fragment) in parsed[target].anchors, (page.name, link)


def test_every_result_can_be_cited_and_downloaded(pages):
    anchors = {}
    for page in pages:
        article = article_in(page)
        anchors[page.stem] = [element["id"] for element in article.select("[id]")]
        assert len(set(anchors[page.stem])) == len(anchors[page.stem]), page.name
        for exhibit in article.select(".vr-exhibit, .vr-figure"):
            file = page.parent / exhibit.select_one("a[download]")["href"]
            assert exhibit["id"] and file.suffix in (".csv", ".svg") and file.stat().st_size
        for table in article.select(".vr-checks"):  # Only a table with nothing amiss is folded.
            is_well = not table.select(".vr-fails, .vr-inconclusive")
            assert (table.parent.name == "details") == is_well, page.name
        if page.parent.name == "notebooks":
            boxes = article.select("div.admonition:not(.note, .proof), div.theorem")
            assert all(box.get("id") for box in boxes)
            assert not any("Assumption broken" in t.text for t in article.select(".vr-checks"))
    assert {"theorem-3", "equation-38", "figure-1"} <= set(anchors["integrated_theory"])
    assert {"table-ii", "table-iii"} <= set(anchors["integrated_experiments"])


def browser_program():
    names = ["chromium", "google-chrome", "chromium-browser"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        assert not os.environ.get("VRTLIB_REQUIRE_BROWSER"), "Chromium is not installed"
        pytest.skip("Chromium is not installed, so the site was not opened in a browser")
    return program


def test_the_pdf_has_true_contents_and_its_solutions_last(out, tmp_path, monkeypatch):
    """A few pages stand for the book, which CI prints whole."""
    browser_program()
    some = ("sobol", "controls", "integrated_experiments", "glossary")
    parts = [
        (caption, [page for page in pages if str(page).endswith(some)])
        for caption, pages in sources.parts(out / "source")
    ]
    monkeypatch.setattr(sources, "parts", lambda _: parts)
    html = shutil.copytree(out / "html", tmp_path / "html")
    printing.write(out / "source", html)
    reader = PdfReader(html / "book.pdf")
    contents = reader.pages[1].extract_text()
    starts = {}
    for title in ("7. Quasi-Monte Carlo and Sobol points", "Glossary", "Solutions"):
        starts[title] = int(re.search(rf"^{title} *(\d+)$", contents, re.M)[1]) - 1
        lines = reader.pages[starts[title]].extract_text().splitlines()
        assert set(lines[:2]) == {str(starts[title] + 1), title}
    first = starts["7. Quasi-Monte Carlo and Sobol points"]
    lesson = "".join(page.extract_text() for page in reader.pages[first : first + 10])
    assert all(name in lesson for name in ("Theorem 7.1", "(7.1)", "Figure 7.1", "Problem 7.5"))
    assert "def scrambled" in lesson and "Solution on page" in lesson
    assert not re.search(r"Show the|Solution to|\\frac", lesson)
    assert "Solution to" in reader.pages[starts["Solutions"]].extract_text()
    texts = (page.extract_text() for page in reader.pages[first:])
    table = next(text for text in texts if "Table II. " in text)
    assert "✓" in table and "87.4" in table and "z and margins" not in table


@pytest.fixture(scope="module")
def tab():
    """A phone-sized tab that is offline, and fails if a page asked for the network."""
    from playwright.sync_api import sync_playwright

    program = browser_program()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
        page.set_default_timeout(120_000)
        remote = []
        page.on(
            "request", lambda request: request.url.startswith("http") and remote.append(request.url)
        )
        yield page
        assert remote == []


def test_every_page_renders_offline_on_a_phone(tab, pages):
    math_in_tables = 0
    for page in pages:
        tab.goto(page.as_uri())
        tab.evaluate("MathJax.startup.promise")
        article = tab.locator("article.bd-article")
        assert article.locator("mjx-merror, .math:not(:has(mjx-container))").count() == 0, page.name
        images = article.locator("img").evaluate_all("all => all.map(i => [i.naturalWidth, i.alt])")
        assert all(width and alt for width, alt in images), page.name
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.name
        if page.parent.name == "notebooks":
            assert not any("$" in text for text in article.locator("table").all_inner_texts())
        math_in_tables += article.locator("table mjx-container").count()
    assert math_in_tables > 0


def test_a_slider_works_by_keyboard_and_prints_as_a_still(tab, out):
    page = (out / "html/notebooks/controls.html").as_uri()
    tab.goto(page)
    shown = tab.locator("#figure-slope img:visible")
    assert shown.get_attribute("alt").startswith("b = 0.4")
    tab.locator("#figure-slope input").press("ArrowRight")
    assert shown.get_attribute("alt").startswith("b = 0.8")
    assert tab.locator("#figure-slope output").inner_text() == "b = 0.8" and tab.url == page
    tab.emulate_media(media="print")
    assert shown.count() == 1 and not tab.locator("#figure-slope input").is_visible()
    tab.emulate_media(media="screen")


def test_folded_cells_in_a_row_share_one_bar_and_keep_their_order(tab, out):
    page = (out / "html/notebooks/quantiles_experiments.html").as_uri()
    plain = tab.context.browser.new_page(java_script_enabled=False, offline=True)
    plain.goto(page)
    tab.goto(page)
    assert tab.locator("details.hide").count() < plain.locator("details.hide").count()
    for part in ("div.cell_input pre", ".vr-exhibit .vr-links"):
        assert tab.locator(part).all_text_contents() == plain.locator(part).all_text_contents()


def test_a_table_fits_a_phone_and_opens_by_keyboard_without_scripts(tab, out):
    options = {"viewport": tab.viewport_size, "java_script_enabled": False, "offline": True}
    plain = tab.context.browser.new_page(**options)
    plain.goto((out / "html/notebooks/integrated_experiments.html").as_uri())
    size = plain.locator("#table-ii .vr-brief table").bounding_box()
    room = plain.locator("#table-ii").bounding_box()
    assert size["width"] <= room["width"] + 1 and size["height"] < 600
    details = plain.locator("#table-ii details table")
    assert not details.is_visible()
    plain.locator("#table-ii summary").press("Enter")
    assert details.is_visible() and "margin" in details.inner_text()


def test_each_label_stands_beside_its_own_number(tab, out):
    """Each line of a row's heading must be level with that line of every cell."""
    tops = """cell => {
        const lines = [[]];
        for (const node of cell.childNodes) {
            if (node.nodeName === 'BR') lines.push([]); else lines.at(-1).push(node);
        }
        return lines.map(nodes => {
            const range = document.createRange();
            range.setStartBefore(nodes[0]);
            range.setEndAfter(nodes.at(-1));
            return range.getBoundingClientRect().bottom;
        });
    }"""
    for width in (1280, 390):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto((out / "html/notebooks/quantiles_experiments.html").as_uri())
        tab.locator("#table-i summary").click()
        row = tab.locator("#table-i details tbody tr").nth(3)
        labels = row.locator("th small").evaluate(tops)
        for cell in row.locator("td").all():
            assert cell.evaluate(tops) == pytest.approx(labels, abs=3)


def test_a_wide_table_on_a_phone_says_so_and_keeps_its_labels(tab, out):
    tab.goto((out / "html/notebooks/quantiles_experiments.html").as_uri())
    table = tab.locator("#table-i .vr-brief")
    table.locator(".vr-cue").wait_for()
    assert not tab.locator("#table-true-quantiles .vr-cue").is_visible()
    label = table.locator("tbody th small").first
    before = label.bounding_box()["x"]
    assert table.locator(".vr-scroll").evaluate("box => (box.scrollLeft = 999, box.scrollLeft)") > 0
    assert label.bounding_box()["x"] == pytest.approx(before, abs=1)

    lines = "words => words.map(word => word.getClientRects().length)"
    assert set(table.locator("tbody th span").evaluate_all(lines)) == {1}
    room = """marks => marks.map(mark => {
        const range = document.createRange();
        range.selectNodeContents(mark);
        const cell = mark.closest('td').getBoundingClientRect();
        return cell.right - range.getBoundingClientRect().right;
    })"""
    assert min(tab.locator(".vr-brief .vr-mark:has(sup)").evaluate_all(room)) >= 0


def test_a_large_network_stays_legible_on_a_phone(tab, out):
    tab.goto((out / "html/notebooks/integrated_experiments.html").as_uri())
    tab.locator("#figure-3 .vr-cue").wait_for()
    assert tab.locator("#figure-3 img").bounding_box()["width"] > 600


def test_a_link_opens_the_folded_evidence(tab, out):
    page = (out / "html/notebooks/combined.html").as_uri()
    tab.goto(page)
    assert not tab.locator("#table-joint-tests").is_visible()
    tab.locator("article a[href='#combined-readings']").first.click()
    tab.locator("#table-joint-tests").wait_for()


def test_a_phone_gets_stacked_panels_and_code_that_stays_in_its_box(tab, out):
    tab.goto((out / "html/notebooks/primer.html").as_uri())
    size = tab.locator("#figure-designs img").bounding_box()
    assert size["height"] > 0.8 * size["width"]
    overflow = """boxes => boxes.map(box => {
        box.open = true;
        const inner = box.querySelector('pre').getBoundingClientRect();
        return inner.right - box.getBoundingClientRect().right;
    })"""
    assert max(tab.locator("details.hide").evaluate_all(overflow)) <= 0


def test_the_front_page_has_its_figure_and_search_works(tab, out):
    tab.goto((out / "html/index.html").as_uri())
    tab.locator("article.bd-article .vr-figure img").wait_for()
    tab.goto((out / "html/search.html").as_uri() + "?q=antithetic")
    tab.locator("ul.search a[href*='primer']").first.wait_for()


@pytest.mark.parametrize(
    ("words", "place"),
    [
        ("likelihood ratio", "importance.html#the-correction"),
        ("Exercise 8.2", "controls.html#controls-sample-mean"),
        ("Theorem 8.2", "controls.html#theorem-loss-factor"),
        ("Problem 9.3", "conditioning.html#problem-3"),
        ("Figure 2.1", "error_bars.html#figure-intervals"),
    ],
)
def test_a_search_leads_first_to_the_right_place(tab, out, words, place):
    tab.goto((out / "html/search.html").as_uri() + f"?q={words}")
    assert tab.locator("ul.search a").first.get_attribute("href").endswith(place)


def test_a_task_name_is_not_taken_for_mathematics(tab, again):
    tab.goto((again / "html/notebooks/own_project.html").as_uri())
    tab.evaluate("MathJax.startup.promise")
    article = tab.locator("article.bd-article")
    assert article.locator(".vr-table mjx-container, mjx-merror").count() == 0
    assert article.locator("mjx-container").count() > 0  # The page's own formulas are typeset.
    assert set(ODD_NAMES) <= set(article.locator(".vr-table tbody th").all_inner_texts())
    saved = pd.read_csv(again / "html/results/tables/own_project-table-plan.csv")
    assert saved.iloc[:, 0].tolist() == [*ODD_NAMES[:-1], "'=1+1"]


def test_every_number_occurs_once_and_has_a_link(pages):
    found = []
    for page in pages:
        article = article_in(page)
        if not article.select("h1 .section-number"):  # The front page, or one for reference.
            continue
        boxes = ".theorem .caption-number, .exercise .caption-number"
        for name in article.select(f"{boxes}, p[id^=problem-] > strong, figcaption > b, .eqno"):
            assert name.find_parent(id=True).name != "section", name
            found.append(name.get_text().strip(" .#"))
        assert len(article.select("figcaption")) == len(article.select("figcaption > b")), page
    assert len(found) == len(set(found))
    assert all(re.fullmatch(r"[A-Z][a-z]+ \d+\.\d+|\(\d+\.\d+\)", name) for name in found)
    assert {"Theorem 8.2", "Problem 9.3", "Figure 2.1", "Exercise 5.1", "(2.1)"} <= set(found)
