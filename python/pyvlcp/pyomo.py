"""Registers `SolverFactory("vlcp")` with Pyomo.

Pyomo finds the command by itself if it is on the PATH. This class also finds it in an environment that is not
activated, states the conditions itself, gives vlcp the model's names, and shows warnings and the cause of a refusal,
which Pyomo would keep to itself.
"""

from __future__ import annotations

import logging
import re
import shutil
from importlib.metadata import PackageNotFoundError, files
from pathlib import Path
from typing import Any

try:
    from pyomo.common.tempfiles import TempfileManager
    from pyomo.core.base.block import BlockData
    from pyomo.opt import SolverFactory
    from pyomo.opt.solver import SystemCallSolver
    from pyomo.solvers.plugins.solvers.ASL import ASL

    from ._statement import stated
except ImportError as cause:
    raise type(cause)(f"pyvlcp.pyomo needs Pyomo 6.7.2 or later: {cause}", name=cause.name) from cause

_LOGGER = logging.getLogger("pyvlcp")

#: From this code on, a `.sol` file reports a failure.
_FAILURE = 500


def executable() -> str | None:
    """The command that pip installed with this package, or else the one on the PATH."""
    try:
        installed = files("pyvlcp") or []
    except PackageNotFoundError:
        installed = []
    commands = (shutil.which(str(file.locate())) for file in installed if file.name in ("vlcp", "vlcp.exe"))
    return next(commands, None) or shutil.which("vlcp")


class Vlcp(ASL):  # type: ignore[misc]
    """Solves square complementarity models."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords | {"type": "vlcp"})
        self._metasolver = False
        self.options.solver = "vlcp"

    def _default_executable(self) -> str | None:
        return executable()

    def _presolve(self, *arguments: Any, **keywords: Any) -> None:
        model = arguments[0]
        if not isinstance(model, BlockData):
            super()._presolve(*arguments, **keywords)
            return
        # The parent would transform the model, and later undo a part of that on this instance.
        self._instance = None
        with stated(model) as added:
            SystemCallSolver._presolve(self, *arguments, **keywords)
            symbols = model.solutions.symbol_map[self._smap_id]
            _write_names(Path(self._problem_files[0]), symbols.bySymbol, added)
            for component in added:
                if id(component) in symbols.byObject:
                    symbols.removeSymbol(component)

    def _postsolve(self) -> Any:
        results = super()._postsolve()
        # vlcp escapes what is not ASCII. Pyomo's reader escapes colons, and joins the lines.
        message = re.sub(r"\\u\{([0-9a-f]+)\}", lambda code: chr(int(code[1], 16)), str(results.solver.message))
        results.solver.message = message
        verdict, *remarks = message.replace("\\x3a", ":").split("; warning: ")
        for remark in remarks:
            _LOGGER.warning(remark)
        if isinstance(results.solver.id, int) and results.solver.id >= _FAILURE:
            _LOGGER.error(verdict)
        return results


def _write_names(problem: Path, by_symbol: dict[str, Any], added: Any) -> None:
    """Writes the `.row` and `.col` files. The symbols are c0, c1, ..., then o0 for an objective, and v0, v1, ..."""
    for extension, letters in ((".row", "co"), (".col", "v")):
        symbols = sorted((symbol[0], int(symbol[1:])) for symbol in by_symbol if symbol[0] in letters)
        components = (by_symbol[f"{letter}{number}"] for letter, number in symbols)
        names = (added.get(component) or component.name for component in components)
        path = problem.with_suffix(extension)
        path.write_text("".join(" ".join(name.splitlines()) + "\n" for name in names), encoding="utf-8")
        TempfileManager.add_tempfile(str(path))


SolverFactory.register("vlcp", doc=Vlcp.__doc__)(Vlcp)
