import importlib.util
import pickle
import sys

import numba
import pytest

from tests.processes import run_python

CALLEE = (
    "from handwire.kernels.compiling import kernel\nOFFSET = {}\n@kernel\ndef inner(x):\n    return x + {}\n"
)
CALLER = """
from callee import OFFSET, inner, kernel
@kernel
def outer(x):
    return inner(x) + OFFSET
print(outer(0), sum(outer.stats.cache_hits.values()))
"""


def words_printed_by(script):
    for bytecode in script.parent.rglob("*.pyc"):
        bytecode.unlink()  # Python would miss an edit that keeps a file's size and comes in the same second
    done = run_python(script)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_cache_is_used_until_a_callee_or_a_constant_changes(tmp_path):
    def run(offset, term):
        (tmp_path / "callee.py").write_text(CALLEE.format(offset, term))
        return words_printed_by(tmp_path / "caller.py")

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(10, 1), run(10, 1), run(10, 2), run(20, 2)] == [
        ["11", "0"],
        ["11", "1"],
        ["12", "0"],
        ["22", "0"],
    ]


BLOCKS = """
from handwire.kernels.blocks import block_at
from handwire.kernels.compiling import kernel
from layout import Pair
@kernel
def first(address):
    return block_at(Pair, address).a
block = Pair(a=1, b=2)
print(first(block.address), sum(first.stats.cache_hits.values()))
"""
LAYOUT = """
from handwire.kernels.blocks import Block, Float64
class Pair(Block):
    {}: Float64
    {}: Float64
"""


def test_the_cache_is_used_until_a_layout_changes(tmp_path):
    def run(names):
        (tmp_path / "layout.py").write_text(LAYOUT.format(*names))
        return words_printed_by(tmp_path / "blocks.py")

    (tmp_path / "blocks.py").write_text(BLOCKS)
    assert [run("ab"), run("ab"), run("ba")] == [["1.0", "0"], ["1.0", "1"], ["1.0", "0"]]


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
    "names a class that has moved": lambda data: pickle.dumps(numba.__version__) + b"cgone\nContacts\n.",
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_compiled_again(tmp_path, monkeypatch, suffix, damage):
    def run():
        spec = importlib.util.spec_from_file_location("damaged", tmp_path / "damaged.py")
        monkeypatch.setitem(sys.modules, "damaged", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.inner(1), sum(module.inner.stats.cache_hits.values())

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "damaged.py").write_text(CALLEE.format(0, 2))
    run()
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [run(), run()] == [(3, 0), (3, 1)]
