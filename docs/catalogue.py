"""Writes methods.md, the catalogue of the built-in methods, from the registry."""

import inspect
from pathlib import Path

import farr
from farr.cli.catalogue import facts, option_rows

TITLES = {
    "mortality": "Mortality models",
    "graduation": "Graduators",
    "standardization": "Standardizers",
    "risk": "Risk optimizers",
    "spatial": "Spatial interpolators",
}
HEAD = """# Catalogue of methods

`python docs/catalogue.py` writes this page from the registry, and `farr describe NAME` prints any entry. Options go
in a spec, `name:option=value,option=value`, or as keywords to `farr.fit`. A nested spec goes in parentheses, a list in
brackets and a mapping in braces: `ensemble:members=[js,(lc:terms=2)]`, `min_cvar:max_weight={AAPL=0.1}`."""


def catalogue() -> str:
    """The page. An option that an earlier method of the kind has in the same form is only named."""
    registry, blocks = farr.Registry(), [HEAD]
    for kind, title in TITLES.items():
        blocks.append(f"## {title}")
        first_seen: dict[tuple[str, ...], str] = {}
        for name in (name for name in registry.methods(kind) if registry.origin(name) == "farr"):
            method = registry.get(name)
            blocks += [f"### {name}", inspect.cleandoc(method.__doc__ or "")]
            blocks.append("\n".join(f"- {label}: {text}" for label, text in facts(method).items()))
            rows: dict[str, list[tuple[str, ...]]] = {}
            for row in option_rows(method):
                rows.setdefault(first_seen.setdefault(row, name), []).append(row)
            if own := rows.pop(name, None):
                lines = [f"| `{option}` | `{value}` | {allowed} | {text} |" for option, value, allowed, text in own]
                blocks.append(
                    "\n".join(["| option | default | allowed | meaning |", "| --- | --- | --- | --- |", *lines])
                )
            for other, same in rows.items():
                blocks.append(f"As for [{other}](#{other}): {', '.join(f'`{row[0]}`' for row in same)}.")
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("methods.md").write_text(catalogue(), encoding="utf-8")
