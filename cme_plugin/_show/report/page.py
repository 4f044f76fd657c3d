"""Filling in the page. The scripts set the user's text only as text."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template

from cme_plugin._assess.assessment import Assessment
from cme_plugin._results.result import Result
from cme_plugin._results.summary import title as count_in_words
from cme_plugin._show.report import prose
from cme_plugin._show.report.contents import Contents
from cme_plugin._show.report.data import page_data
from cme_plugin._show.report.evidence import evidence_section

_SCRIPTS = ("text", "data", "painting", "picture", "table", "panels", "downloads", "page")


def page(contents: Contents, result: Result, found: Assessment | None, title: str | None) -> bytes:
    """The whole file. Its policy lets the browser run our script alone, and fetch nothing."""
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    script_hash = hashlib.sha256(script.encode()).digest()
    data = page_data(contents, result, found) if result.nodes else None
    data_text = json.dumps(data, separators=(",", ":"))
    html = Template(_asset("page.html")).substitute(
        title=escape(title or count_in_words(result)),
        subtitle=f"<b>{count_in_words(result)}.</b> " if title else "",
        style=_asset("page.css"),
        script=script,
        digest=base64.b64encode(script_hash).decode(),
        data=data_text.replace("<", "\\u003c"),  # so that no name can close the script's element
        overview=prose.overview(result, contents),
        holdings=prose.holdings(contents),
        details=prose.details(result, contents),
        caption=prose.caption(contents),
        evidence=evidence_section(result),
        assessment=prose.assessment_section(found, contents),
    )
    return html.encode(errors="replace")


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")
