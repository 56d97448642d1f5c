"""A Sphinx extension: generated reference text, and results under plain ``jupyter-book build``."""

import os
import shutil
from pathlib import Path
from typing import Any

from vrtlib.book import results
from vrtlib.book.build import execution, prepare, sources


def setup(app: Any) -> dict[str, Any]:
    """Connect the extension to Sphinx."""
    app.set_html_assets_policy("always")  # MathJax, also where the only math is in a table.
    app.connect("config-inited", _add_buttons)
    app.connect("env-before-read-docs", _order_pages)
    app.connect("source-read", _fill_in)
    app.connect("build-finished", _write_results)
    if results.build_folder() is None:  # Jupyter Book itself is about to run the notebooks.
        out = Path(app.outdir).parent
        prepare(out, sources.notebooks(Path(app.srcdir)))
        os.environ.update(execution.kernel_environment(out / "chapters"))
    return {"parallel_read_safe": False}


def _add_buttons(app: Any, config: Any) -> None:
    """Link to the repository and to Binder, once the configuration gives an address."""
    options = config.html_theme_options
    if options.get("repository_url"):
        options["use_repository_button"] = options["use_issues_button"] = True
        buttons = options.setdefault("launch_buttons", {})
        buttons["binderhub_url"] = buttons.get("binderhub_url") or "https://mybinder.org"
        buttons["notebook_interface"] = "jupyterlab"


def _order_pages(app: Any, environment: Any, pages: list[str]) -> None:
    """Read the summaries after the chapters that they sum up, and again whenever one changes."""
    if any(page.startswith("notebooks/") for page in pages):
        last = [f"notebooks/{name}" for name in results.SUMMARIES] + [app.config.root_doc]
        pages[:] = [page for page in pages if page not in last]
        pages += [page for page in last if page in environment.found_docs]


def _write_results(app: Any, error: Exception | None) -> None:
    if error is None and app.config.nb_execution_mode != "off":
        out = Path(app.outdir).parent
        shutil.rmtree(out / "results" / "figures", ignore_errors=True)
        results.Results(out).write(out / "results")


def _fill_in(app: Any, page: str, text: list[str]) -> None:
    text[0] = sources.with_parameter_tables(text[0], Path(app.srcdir))
