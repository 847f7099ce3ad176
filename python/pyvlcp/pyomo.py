"""Registers `SolverFactory("vlcp")` with Pyomo.

Pyomo finds the command by itself if it is on the PATH. This class also finds it in an environment that is not
activated, and shows the cause of a refusal, which Pyomo would keep to itself.
"""

from __future__ import annotations

import logging
import shutil
from importlib.metadata import PackageNotFoundError, files
from typing import Any

from pyomo.opt import SolverFactory
from pyomo.solvers.plugins.solvers.ASL import ASL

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
    """Solves square linear complementarity models."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords | {"type": "vlcp"})
        self._metasolver = False
        self.options.solver = "vlcp"

    def _default_executable(self) -> str | None:
        return executable()

    def _postsolve(self) -> Any:
        results = super()._postsolve()
        # Pyomo's reader escapes colons, and joins the lines.
        verdict, *remarks = str(results.solver.message).replace("\\x3a", ":").split("; warning: ")
        for remark in remarks:
            _LOGGER.warning(remark)
        if isinstance(results.solver.id, int) and results.solver.id >= _FAILURE:
            _LOGGER.error(verdict)
        return results


SolverFactory.register("vlcp", doc=Vlcp.__doc__)(Vlcp)
