"""Fails if some files under src/ import one another in a circle.

A path counts as an import of the deepest file that it names, so a file must not reach its siblings through the
re-exports of its parent. Comments, visibilities and test modules are left out.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]


def modules(root: Path) -> dict[Module, Path]:
    """The files of the crate whose root file is in the folder `root`."""
    found = {}
    for file in root.rglob("*.rs"):
        parts = file.relative_to(root).with_suffix("").parts
        if parts[-1] not in ("main", "tests"):
            found[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = file
    return found


def expand(tree: str) -> Iterator[str]:
    """The paths in a tree like `a::{b, c::{d, e}}`."""
    innermost = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if innermost is None:
        yield from filter(None, map(str.strip, tree.split(",")))
        return
    paths = ",".join(innermost[1] + leaf for leaf in expand(innermost[2]))
    yield from expand(tree[: innermost.start()] + paths + tree[innermost.end() :])


def paths_in(file: Path) -> Iterator[str]:
    code = re.sub(r"//.*|pub\(in [\w:]+\)", "", file.read_text().split("#[cfg(test)]\nmod tests {")[0])
    for tree in re.findall(r"\buse\s+([^;<]+);", code):
        yield from expand(tree)
    yield from re.findall(r"(?<![\w:])(?:\w+::)+\w+", re.sub(r"\buse\s+[^;<]+;", "", code))


def target(path: str, inside: Module, files: dict[Module, Path]) -> Module:
    """The module that `path` names when it is written `inside` one."""
    module = inside
    for name in path.split()[0].split("::"):
        if name == "crate":
            module = ()
        elif name == "super":
            module = module[:-1]
        elif (*module, name) in files:
            module = (*module, name)
        else:
            break
    return module


def main() -> None:
    source = Path(__file__).resolve().parent.parent / "src"
    files = modules(source)
    imports = {
        file: {files[target(path, module, files)] for path in paths_in(file)} - {file} for module, file in files.items()
    }
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        sys.exit("import circle: " + " <- ".join(str(file.relative_to(source)) for file in error.args[1]))
    print("no import circle")


if __name__ == "__main__":
    main()
