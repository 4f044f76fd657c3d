"""What NetworkX shows about the backends.

NetworkX loads this inside every `import networkx`, so it stands outside the package and
imports nothing.
"""


def _info(name: str, summary: str) -> dict[str, object]:
    return {
        "backend_name": name,
        "project": "cme-plugin",
        "package": "cme_plugin",
        "short_summary": summary,
        "functions": {"content_map_communities": {}, "content_map_equation": {}},
    }


def engine() -> dict[str, object]:
    """Describe the backend `cme`."""
    return _info("cme", "The Content Map Equation, compiled.")


def reference() -> dict[str, object]:
    """Describe the backend `cme_reference`."""
    return _info("cme_reference", "The Content Map Equation in plain Python, for checking.")
