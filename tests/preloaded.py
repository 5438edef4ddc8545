"""The process from which `processes.py` forks commands imports this, and they inherit what it loads.

Scenes and robots are left out, so that each server still loads them when a client first asks.
"""

import gc

import handwire.cli.main
import handwire.serve.workers.worker  # noqa: F401
from handwire.kernels.loading import load_if_cached
from handwire.serve.precompile import solver_kernels

load_if_cached(solver_kernels)
gc.freeze()
