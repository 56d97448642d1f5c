"""A Sphinx extension: anchors, buttons, generated reference text, and the site's result files."""

import os
from pathlib import Path
from typing import Any

from docutils import nodes

from vrtlib.book import numbering
from vrtlib.book.build import downloads, execution, prepare, sources
from vrtlib.book.judging import results
from vrtlib.book.showing import anchors


def setup(app: Any) -> dict[str, Any]:
    """Connect the extension to Sphinx."""
    app.set_html_assets_policy("always")  # MathJax, also where the only math is in a table.
    app.setup_extension(numbering.__name__)
    app.connect("config-inited", _add_buttons)
    app.connect("env-before-read-docs", _order_pages)
    app.connect("source-read", _fill_in)
    app.connect("doctree-read", _anchor_statements)
    app.connect("doctree-resolved", _drop_shared_ids)
    app.connect("doctree-resolved", _raise_answer)
    app.connect("doctree-resolved", _lower_settings)
    app.connect("doctree-resolved", _fold_evidence)
    app.connect("html-page-context", _point_colab, priority=600)  # After the theme's buttons.
    app.connect("build-finished", _write_results)
    app.connect("build-finished", _complete_downloads)
    if results.build_folder() is None:  # Jupyter Book itself is about to run the notebooks.
        out = Path(app.outdir).parent
        prepare(out, sources.notebooks(Path(app.srcdir)))
        os.environ.update(execution.kernel_environment(out / "chapters"))
    return {"parallel_read_safe": False}


def _add_buttons(app: Any, config: Any) -> None:
    """Link to the repository, Binder and Colab, once the configuration gives an address."""
    options = config.html_theme_options
    if options.get("repository_url"):
        options["use_repository_button"] = options["use_issues_button"] = True
        buttons = options.setdefault("launch_buttons", {})
        buttons["binderhub_url"] = buttons.get("binderhub_url") or "https://mybinder.org"
        buttons["notebook_interface"] = "jupyterlab"
        if options["repository_url"].startswith("https://github.com/"):
            buttons["colab_url"] = "https://colab.research.google.com"


def _point_colab(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Send Colab to the published notebooks, since those of the repository install nothing."""
    for group in context.get("header_buttons", []):
        for button in group.get("buttons", []):
            if button.get("text") == "Colab":
                repository, _, _ = button["url"].partition("/blob/")
                button["url"] = f"{repository}/blob/{downloads.BRANCH}/{page}.ipynb"


def _complete_downloads(app: Any, error: Exception | None) -> None:
    options = app.config.html_theme_options
    if error is None:
        branch = options.get("repository_branch") or "main"
        downloads.add_install_cells(Path(app.outdir), options.get("repository_url") or "", branch)


def _anchor_statements(app: Any, tree: nodes.document) -> None:
    """Give each theorem's box the anchors that its title names, such as ``#theorem-3``."""
    for box in tree.findall(nodes.admonition):
        title = box.next_node(nodes.title)
        names = anchors.of_statements(title.astext()) if title else []
        names = [name for name in names if name not in tree.ids]
        if title and names:
            box["ids"] += names
            tree.ids.update(dict.fromkeys(names, box))
            title.append(numbering.permalink(names[0]))


def _drop_shared_ids(app: Any, tree: nodes.document, page: str) -> None:
    """Remove the ids that two extensions give alike to every exercise, solution and proof."""
    shared = (["exercise-content"], ["solution-content"], ["proof-content"], ["proof"])
    for element in tree.findall(nodes.Element):
        if element["ids"] in shared:
            element["ids"] = []


def _raise_answer(app: Any, tree: nodes.document, page: str) -> None:
    """Move a chapter's Answer from the cell that printed it to directly under its Question."""
    questions = [p for p in tree.findall(nodes.paragraph) if p.astext().startswith("Question.")]
    answers = [q for q in tree.findall(nodes.block_quote) if q.astext().startswith("Answer.")]
    if questions and answers:
        question, answer = questions[0], answers[0]
        answer.parent.remove(answer)
        answer["classes"].append("vr-answer")
        question.parent.insert(question.parent.index(question) + 1, answer)


def _lower_settings(app: Any, tree: nodes.document, page: str) -> None:
    """Move the cells tagged ``settings``, which must run first, down to the code that uses them."""
    cells = [each for each in tree.findall(nodes.container) if "cell" in each["classes"]]
    targets = [cell for cell in cells if "tag_after-settings" in cell["classes"]]
    for cell in cells:
        if targets and "tag_settings" in cell["classes"]:
            cell.parent.remove(cell)
            targets[0].parent.insert(targets[0].parent.index(targets[0]), cell)


def _fold_evidence(app: Any, tree: nodes.document, page: str) -> None:
    """Fold the section in which a chapter keeps its counts, readings and joint tests."""
    for section in tree.findall(nodes.section):
        if "the-evidence-in-full" in section["ids"]:
            bar = "<summary>For the reader who will cite or dispute us</summary>"
            section.insert(1, nodes.raw("", f'<details class="vr-evidence">{bar}', format="html"))
            section.append(nodes.raw("", "</details>", format="html"))


def _order_pages(app: Any, environment: Any, pages: list[str]) -> None:
    """Read the summaries after the chapters that they sum up, and again whenever one changes."""
    if any(page.startswith("notebooks/") for page in pages):
        last = [app.config.root_doc]  # It shows a figure from the scorecard.
        if app.config.nb_execution_mode != "off":
            last = [f"notebooks/{name}" for name in results.SUMMARIES] + last
        pages[:] = [page for page in pages if page not in last]
        pages += [page for page in last if page in environment.found_docs]


def _write_results(app: Any, error: Exception | None) -> None:
    if error is None and app.config.nb_execution_mode != "off":
        out = Path(app.outdir).parent
        for folder in (out / "results", Path(app.outdir) / "results"):
            results.Results(out).write(folder)


def _fill_in(app: Any, page: str, text: list[str]) -> None:
    text[0] = sources.with_parameter_tables(text[0], Path(app.srcdir))
