"""A limit on the address space gives an error or a status, and never ends the interpreter."""

import subprocess
import sys

import pytest
from platforms import needs_linux

SCRIPT = """
import os, resource, sys, numpy as np, scipy.sparse as sp, pyvlcp
line = sp.diags([-1.0, 2, -1], [-1, 0, 1], shape=(200, 200))
membrane = sp.kronsum(line, line).tocsr()
N, q, solve = membrane @ membrane, np.full(40_000, -1e-9), pyvlcp.solve
for room in (10, 40, 80, 120, 140, 160, 240, 320, 400, 8000):
    if (child := os.fork()) == 0:
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + room * 10**6,) * 2)
        try:
            print(solve(N, q, threads=int(sys.argv[1]), time_limit=20).status, flush=True)
        except (MemoryError, ValueError) as error:
            print(error, flush=True)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0, room
"""


@needs_linux
@pytest.mark.parametrize("threads", ["1", "2"])
def test_too_little_address_space_is_an_error(threads):
    outcomes = subprocess.check_output([sys.executable, "-c", SCRIPT, threads], text=True).splitlines()
    assert "ulimit -v" in outcomes[1] and outcomes[-1] == "solved"
