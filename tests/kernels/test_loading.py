import importlib
import os
from pathlib import Path

import pytest

from handwire.kernels.loading import compile_ahead, load_if_cached, load_quietly
from handwire.kernels.parts import prerequisites
from tests.processes import python_path_with

MODULE = """
from handwire.kernels.compiling import kernel

@kernel
def double(x):
    return 2 * x

def prepare():
    assert double(21) == 42
"""


@pytest.fixture
def fresh_module(tmp_path, monkeypatch):
    def write(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", python_path_with(tmp_path))
        return importlib.import_module(name)

    return write


def test_a_kernel_is_compiled_by_a_child_and_only_loaded_here(fresh_module):
    module = fresh_module("fresh_kernel", MODULE)
    load_quietly(module.prepare, polite=False)
    assert sum(module.double.stats.cache_hits.values()) == 1


BLOCKS = """
from handwire.kernels.blocks import Block, Float64
from handwire.kernels.compiling import kernel

class Pair(Block):
    a: Float64
    b: Float64

@kernel
def scaled(number, times):
    return number * times

@kernel
def left(pair: Pair, times: int):
    return scaled(pair.a, times)

@kernel
def right(pair: Pair):
    return scaled(pair.b, 3)

@kernel
def both(pair: Pair):
    return left(pair, 2) + right(pair)

def prepare():
    assert both(Pair(a=1, b=10)) == 32
"""


def test_kernels_on_blocks_are_parts_that_compile_ahead_of_their_callers(fresh_module):
    module = fresh_module("fresh_blocks", BLOCKS)
    assert prerequisites([module.prepare]) == {
        module.prepare: [module.both, module.left, module.right],
        module.both: [module.left, module.right],
        module.left: [],
        module.right: [],
    }
    assert compile_ahead(module.prepare) and not module.both.signatures
    assert load_if_cached(module.prepare)
    # What was compiled ahead is what its caller took, and a literal made no further copy.
    for kernel in (module.left, module.right, module.scaled):
        assert len(list(Path(kernel.stats.cache_path).glob(f"*.{kernel.__name__}-*.nbc"))) == 1


def test_a_kernel_compiles_here_if_the_child_fails(fresh_module):
    module = fresh_module(
        "fails_elsewhere", f"{MODULE}\nimport os\nif os.getpid() != {os.getpid()}: os._exit(1)"
    )
    load_quietly(module.prepare, polite=False)
    assert sum(module.double.stats.cache_misses.values()) >= 1 and module.double.signatures
