"""Fails unless each `.nl` file in a folder is solved or refused as the folder's index.json says."""

import json
import subprocess
import sys
from pathlib import Path

VLCP = Path(__file__).resolve().parent.parent / "target/release/vlcp"
SOLVED, REFUSED = 0, 2


def main(folder: Path) -> None:
    index = json.loads((folder / "index.json").read_text())
    for entry in index:
        run = subprocess.run([VLCP, "solve", folder / entry["file"], "--quiet"], capture_output=True, text=True)
        if run.returncode != (SOLVED if entry["square_linear_mcp"] else REFUSED):
            sys.exit(f"{entry['file']}: {run.stdout}{run.stderr}")
    print(f"{len(index)} of {len(index)} .nl files are solved or refused as their index says")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
