"""Fails if a folder of src/ imports one above it, a method another method, or some files one another in a circle.

Circles are sought in the crate of the C interface too.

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

#: The top folders and files of src/, from the bottom up. Each may import only those before it.
LAYERS = [
    *("by_name", "counters", "huge_pages", "listing", "stop", "status", "parallel"),
    *("sparse", "graph", "linalg", "problem", "verify", "methods", "analysis", "presolve", "driver"),
    *("sensitivity", "kernels", "models", "io", "lib", "command", "python"),
]
#: The interior-point method ends on a degenerate face with Step 2 of the paper.
METHODS_THAT_BORROW = {("interior_point", "smoothing")}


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


def fault(importer: Path, imported: Path) -> str | None:
    """Why one file may not import another. Both are relative to src/."""
    own, other = (file.with_suffix("").parts for file in (importer, imported))
    if LAYERS.index(other[0]) > LAYERS.index(own[0]):
        return f"{importer} imports {imported}, which lies above it"
    are_methods = own[0] == other[0] == "methods" and len(own) > 2 and len(other) > 2
    if are_methods and own[1] != other[1] and (own[1], other[1]) not in METHODS_THAT_BORROW:
        return f"{importer} imports {imported}, which belongs to another method"
    return None


def imports_of(source: Path) -> dict[Path, set[Path]]:
    """The files that each file of the crate in the folder `source` imports, all relative to that."""
    files = modules(source)
    names = {module: file.relative_to(source) for module, file in files.items()}
    return {
        names[module]: {names[target(path, module, files)] for path in paths_in(file)} - {names[module]}
        for module, file in files.items()
    }


def main() -> None:
    root = Path(__file__).resolve().parent.parent
    crates = {folder: imports_of(root / folder) for folder in ("src", "bindings/c/src")}
    pairs = ((file, other) for file, others in crates["src"].items() for other in others)
    if faults := sorted(filter(None, (fault(*pair) for pair in pairs))):
        sys.exit("\n".join(faults))
    for folder, imports in crates.items():
        try:
            TopologicalSorter(imports).prepare()
        except CycleError as error:
            sys.exit(f"import circle in {folder}: " + " <- ".join(map(str, error.args[1])))
    print("imports point down, and make no circle")


if __name__ == "__main__":
    main()
