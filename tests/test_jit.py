"""How kernels compile, load and travel."""

import os
import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest

from ratecube.kernels import hull_white_paths, jit
from ratecube.kernels.state_grid import NODES, normal_expectations
from tests.support import ROOT


def printed_by(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, text=True, cwd=ROOT, env=os.environ | environment)


def test_a_kernel_travels_by_name():
    assert pickle.loads(pickle.dumps(hull_white_paths.simulate)) is hull_white_paths.simulate


@pytest.mark.skipif(not jit._is_tuned(), reason="this version of Numba runs as it comes")
def test_planning_imports_no_compiler_and_a_warm_run_little_of_scipy():
    script = """
import sys
from tests import portfolios
heavy = lambda *names: print([name for name in names if name in sys.modules])
portfolios.plan_of(portfolios.job_tables([portfolios.trade()]))
heavy("numba")
portfolios.exposure(portfolios.trade())
heavy("numba.np.linalg", "scipy.linalg", "scipy.stats", "scipy.optimize")
"""
    printed_by(script)  # fills the cache
    assert printed_by(script).split() == ["[]", "[]"]


def test_threads_may_call_their_first_kernel_while_another_imports_numba():
    script = """
import time
from concurrent.futures import ThreadPoolExecutor
from ratecube.kernels import state_grid
def late_call(number):
    time.sleep(0.005 * number)
    return state_grid.dot(state_grid.GRID[:1], state_grid.GRID[:1])
print(sum(ThreadPoolExecutor(64).map(late_call, range(64))))
"""
    assert float(printed_by(script)) == 64


def test_an_untuned_numba_gives_the_same_numbers(tmp_path):
    script = """
import numpy as np
from ratecube.kernels import jit, state_grid
jit._NEWEST_TUNED = (0, 0)
print(*state_grid.normal_expectations(state_grid.GRID**2, *np.full((3, 1), 0.1))[0])
"""
    plain = np.array(printed_by(script, NUMBA_CACHE_DIR=str(tmp_path)).split(), float)
    tuned = normal_expectations(np.linspace(-1, 1, NODES) ** 2, *np.full((3, 1), 0.1))[0]
    np.testing.assert_allclose(tuned, plain, rtol=1e-13)


def test_no_array_leaks_or_is_freed_twice_between_kernels_that_count_and_those_that_do_not():
    script = """
from numba.core.runtime import rtsys
from tests import portfolios
for _ in range(2):
    portfolios.exposure(*portfolios.mixed_book())
    counts = rtsys.get_allocation_stats()
    print(counts.alloc > 0, counts.alloc - counts.free)
"""
    first, second = printed_by(script, NUMBA_NRT_STATS="1").splitlines()
    assert first == second == "True 0"


def test_a_users_own_numba_functions_compile_beside_the_kernels():
    @jit.kernel
    def ones(size):
        return np.zeros(size) + min(size, 1)

    @numba.njit(fastmath={"contract"}, error_model="numpy")
    def twos(size):
        return np.zeros(size) + min(size, 2)

    assert ones(3).tolist() == [1] * 3
    assert twos(3).tolist() == [2] * 3
