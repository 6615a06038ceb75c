"""Builds the manual as a site in `build/docs/site`: `python -m tools.build_site`.

The pages are written to be read in the repository, and link across it. So they are first copied, in
the same layout, to a folder that holds nothing else. Zensical then builds that, strictly.
"""

import contextlib
import re
import shutil
import subprocess
import sys
from pathlib import Path, PurePosixPath
from typing import Any

import griffe

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build" / "docs"
SETTINGS = ROOT / "docs" / "zensical.toml"
PATTERNS = ("README.md", "docs/*.*", "format_spec/*.md", "bench/*.md", "examples/*.py")
SOURCES = {path for pattern in PATTERNS for path in ROOT.glob(pattern)} - {SETTINGS}
LINK = re.compile(r"\[(?P<text>[^][]+)\]\((?P<path>[\w./-]+)(?P<anchor>#[^)]*|)\)")
NAMES = re.compile(r"(?<=^    )\w+(, \w+)+:", re.M)


def name_in_site(path: Path) -> str:
    """An example gets a page of its own. A README would be its folder's `index`, like index.md."""
    if path.name == "README.md" and path.parent != ROOT:
        return "overview.md"
    return f"{path.stem}.md" if path.suffix == ".py" else path.name


def page_for_site(page: Path) -> str:
    """A link to a file that the site lacks becomes plain text."""

    def link(match: re.Match[str]) -> str:
        target = (page.parent / match["path"]).resolve()
        if target not in SOURCES:
            return match["text"] if target.exists() else match[0]
        path = PurePosixPath(match["path"]).with_name(name_in_site(target))
        return f"[{match['text']}]({path}{match['anchor']})"

    text = LINK.sub(link, page.read_text("utf-8"))
    # In the reference, an item that is only a name stands for its docstring.
    return re.sub(r"^- `(tgstore\.[\w.]+)`$", r"::: \1\n", text, flags=re.M)


def page_of_example(program: Path) -> str:
    source = program.read_text("utf-8")
    return f"# examples/{program.name}\n\n```python\n{source}```\n"


class Docstrings(griffe.Extension):
    """Fits what mkdocstrings reads from the source to a reader who does not know the source."""

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        """Types are internal aliases, so the text speaks for them. Defaults show their values."""
        for parameter in func.parameters:
            parameter.annotation = None
            if isinstance(parameter.default, griffe.ExprName):
                with contextlib.suppress(KeyError, griffe.AliasResolutionError):
                    parameter.default = func.module[parameter.default.name].value
        _to_google_style(func.docstring)

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        """A record lists its fields, and only a class that users make shows its signature."""
        if not cls.docstring:
            return
        if "Args:" not in cls.docstring.value:
            cls.members.pop("__init__", None)
        if "dataclass" in cls.labels or "NamedTuple" in map(str, cls.bases):
            members = (each for each in cls.members.values() if each.docstring)
            fields = (f"\n    {each.name}: {each.docstring.value}" for each in members)
            cls.docstring.value += "\n\nAttributes:" + "".join(fields)
        _to_google_style(cls.docstring)


def _to_google_style(docstring: griffe.Docstring | None) -> None:
    """That has one name to an argument, so several are joined into one, and says "Examples"."""
    if docstring:
        text = re.sub(r"^Example:$", "Examples:", docstring.value, flags=re.M)
        docstring.value = NAMES.sub(lambda names: names[0].replace(" ", "\N{NO-BREAK SPACE}"), text)


def main() -> int:
    shutil.rmtree(WORK, ignore_errors=True)
    for source in SOURCES:
        copy = WORK / "pages" / source.parent.relative_to(ROOT) / name_in_site(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if convert := {".md": page_for_site, ".py": page_of_example}.get(source.suffix):
            copy.write_text(convert(source), "utf-8")
        else:
            shutil.copy(source, copy)
    settings = shutil.copy(SETTINGS, WORK)
    command = [sys.executable, "-m", "zensical", "build", "--strict", "-f", settings]
    return subprocess.run(command, cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())
