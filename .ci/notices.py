"""Writes THIRD-PARTY-NOTICES.txt, the licences of the crates that the wheel links. Usage: notices.py [--check]"""

from __future__ import annotations

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
NOTICES = ROOT / "THIRD-PARTY-NOTICES.txt"
FEATURES = ("--locked", "--no-default-features", "--features", "python")
PREFIXES = ("license", "licence", "copying", "copyright", "notice")
#: The platforms of wheels. Other processors link no further crates.
TARGETS = ("x86_64-unknown-linux-gnu", "aarch64-apple-darwin", "x86_64-pc-windows-msvc")
HEADING = """\
pyvlcp links these Rust crates, on one platform or on all. Where a crate offers a choice that includes the MIT
licence, it is used under that. The source of each is published on crates.io. .ci/notices.py writes this file."""


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, *FEATURES], cwd=ROOT, encoding="utf-8")


def linked_crates() -> list[dict[str, Any]]:
    """Their metadata. Macros and build scripts are not linked."""
    targets = (f"--target={target}" for target in TARGETS)
    tree = cargo("tree", "--edges", "normal,no-proc-macro", "--prefix", "none", *targets)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    packages = json.loads(cargo("metadata", "--format-version", "1"))["packages"]
    crates = (crate for crate in packages if crate["source"] and (crate["name"], f"v{crate['version']}") in linked)
    return sorted(crates, key=lambda crate: (crate["name"], crate["version"]))


def licence_texts(crate: dict[str, Any]) -> list[str]:
    folder = Path(crate["manifest_path"]).parent
    files = sorted(file for file in folder.iterdir() if file.is_file() and file.name.lower().startswith(PREFIXES))
    if " AND " not in crate["license"] and any("mit" in file.name.lower() for file in files):
        files = [file for file in files if "apache" not in file.name.lower()]
    texts = (file.read_text(encoding="utf-8", errors="replace").strip() for file in files)
    return ["\n".join(line.rstrip() for line in text.splitlines()) for text in texts]


def notices() -> str:
    """A line for each crate, and then each distinct text once."""
    lines = []
    users = defaultdict(list)
    for crate in linked_crates():
        name, texts = f"{crate['name']} {crate['version']}", licence_texts(crate)
        # A crate that ships no text is credited by its repository.
        credit = "" if texts else f"; by the authors of {crate['repository']}"
        lines.append(f"{name}: {crate['license']}{credit}")
        for text in texts:
            users[text].append(name)
    sections = (f"{'=' * 100}\n{', '.join(names)}\n\n{text}" for text, names in users.items())
    return "\n\n".join([HEADING, "\n".join(lines), *sections]) + "\n"


if __name__ == "__main__":
    if sys.argv[1:] != ["--check"]:
        NOTICES.write_text(notices(), encoding="utf-8")
    elif NOTICES.read_text(encoding="utf-8") != notices():
        sys.exit(f"{NOTICES.name} is out of date; run .ci/notices.py")
