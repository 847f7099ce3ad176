"""Marks for tests that need what some platforms lack."""

import multiprocessing
import sys

import pytest

needs_fork = pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
needs_kill = pytest.mark.skipif(sys.platform == "win32", reason="os.kill ends a process on Windows")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
