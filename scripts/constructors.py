"""Write the estimators' constructors and shared documentation into their source.

python scripts/constructors.py

Editors and type checkers read a class without running it, so each has its own
``__init__`` and its whole docstring. What several classes share is kept once, in
constructors.toml. A test fails if the source is out of step with it.
"""

import ast
import re
import tomllib
from pathlib import Path
from textwrap import indent

TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
ESTIMATORS = Path(__file__).resolve().parents[1] / "sklearn_sparseopt" / "_estimators"
NOTICE = "# Written, with the Parameters above, by scripts/constructors.py."
# A line at the docstring's margin, with the lines that are indented below it.
ENTRY = re.compile(r"^    (\S.*)\n(?:        .*\n)*", re.MULTILINE)


def groups_of(names):
    """The groups of arguments that `names` stand for, in order."""
    for name in names:
        if name in TABLE["lists"]:
            yield from groups_of(TABLE["lists"][name])
        else:
            yield TABLE["groups"][name]


def constructor(groups):
    lines = [line for group in groups for line in group["code"].splitlines()]
    lines = lines if "*" in lines else ["*", *lines]
    names = [line.partition(":")[0] for line in lines if line != "*"]
    signature = "".join(f"    {line},\n" for line in ["self", *lines])
    body = "".join(f"    self.{name} = {name}\n" for name in names)
    return indent(f"def __init__(\n{signature}) -> None:\n    {NOTICE}\n{body}", "    ")


def documented(docstring, groups):
    """With the groups as its Parameters, and the table's text for shared attributes."""
    attributes = indent(TABLE["attributes"], "    ")
    shared = {entry[1]: entry[0] for entry in ENTRY.finditer(attributes)}
    head, title, rest = docstring.partition("    Parameters\n    ----------\n")
    parameters = indent("".join(group["doc"] for group in groups), "    ")
    rest = rest[rest.index("\n    Attributes\n") :]
    rest = ENTRY.sub(lambda entry: shared.get(entry[1], entry[0]), rest)
    return head + title + parameters + rest


def rewritten(source):
    lines = source.splitlines(keepends=True)
    for kind in reversed(ast.parse(source).body):  # so that line numbers stay valid
        if isinstance(kind, ast.ClassDef) and kind.name in TABLE["classes"]:
            groups = list(groups_of(TABLE["classes"][kind.name]))
            (init,) = (n for n in kind.body if getattr(n, "name", "") == "__init__")
            lines[init.lineno - 1 : init.end_lineno] = [constructor(groups)]
            doc = slice(kind.body[0].lineno - 1, kind.body[0].end_lineno)
            lines[doc] = [documented("".join(lines[doc]), groups)]
    return "".join(lines)


def outdated():
    """From each file that is out of step with the table, to the text it should have."""
    sources = {path: path.read_text("utf-8") for path in ESTIMATORS.rglob("*.py")}
    return {
        path: new for path, old in sources.items() if (new := rewritten(old)) != old
    }


if __name__ == "__main__":
    for path, text in outdated().items():
        path.write_text(text, "utf-8", newline="\n")
        print(f"Wrote {path.name}")
