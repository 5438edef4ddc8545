"""The closed forms against the `clifford` package, which multiplies whole multivectors."""

import importlib
from unittest import mock

import numba
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire.geometry import motors
from handwire.skin.skinning import bind, blend_motors

# clifford would spend far longer on compiling its products than these tests spend on using them.
with mock.patch.object(numba.config, "DISABLE_JIT", True):
    import clifford
# This calls kernels of `sparse`, which numba may have imported earlier, and which then need the compiler.
g3c = importlib.import_module(f"{clifford.__name__}.g3c")

e1, e2, e3, einf = g3c.e1, g3c.e2, g3c.e3, g3c.einf
ONE = 1 + 0 * e1
MOTOR_BASIS = e3 * e2, e1 * e3, e2 * e1, ONE, einf * e1, einf * e2, einf * e3, einf * e1 * e2 * e3
SEEDS = range(5)


def euclidean(x):
    return float(x[0]) * e1 + float(x[1]) * e2 + float(x[2]) * e3


def up(x):
    return g3c.up(euclidean(x))


def multivector(m):
    return sum(float(c) * blade for c, blade in zip(np.hstack(m), MOTOR_BASIS, strict=True))


def bivector(b):
    return multivector((b[0], 0.0, b[1], 0.0))


def exponential(b):
    total = term = ONE
    for k in range(1, 40):
        term = term * b / k
        total = total + term
    return total


def same(a, b, tolerance=1e-8):
    return np.allclose(a.value, b.value, atol=tolerance)


def points(seed, count):
    return [tuple(p) for p in np.random.default_rng(seed).normal(size=(count, 3))]


def random_motor(seed):
    return motors.motor(tuple(Rotation.random(rng=seed).as_quat()), points(seed, 1)[0])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_motor_is_a_translator_times_a_rotor(seed):
    turn, shift, p = Rotation.random(rng=seed), *points(seed, 2)
    rotor = exponential(-0.5 * euclidean(turn.as_rotvec()) * g3c.e123)
    m = motors.motor(tuple(turn.as_quat(canonical=True)), shift)
    whole = (1 - 0.5 * euclidean(shift) * einf) * rotor
    assert same(multivector(m), whole)
    assert same(up(motors.apply(m, p)), whole * up(p) * ~whole)
    assert np.allclose(np.transpose(motors.rotation(m)) @ p + motors.translation(m), turn.apply(p) + shift)


@pytest.mark.parametrize("seed", SEEDS)
def test_product_reverse_exponential_and_logarithm(seed):
    a, b = random_motor(seed), random_motor(seed + 50)
    assert same(multivector(motors.product(a, b)), multivector(a) * multivector(b))
    assert same(multivector(motors.reverse(a)), ~multivector(a))
    assert same(exponential(bivector(motors.log(a))), np.sign(a[1]) * multivector(a))
    turn, slide = points(seed, 2)
    for angle in (0.0, 1e-8, 0.3, 0.999, 1.001, 1.5):
        generator = tuple(angle * np.array(turn) / np.linalg.norm(turn)), slide
        assert same(multivector(motors.exp(generator)), exponential(bivector(generator)))
        assert np.allclose(motors.log(motors.exp(generator)), generator, atol=1e-7)


def test_blending_about_one_axle_is_the_papers_sum_in_the_exponent():
    axis, through, p = np.array([0.6, 0.0, 0.8]), np.array([0.3, -0.2, 0.5]), (0.7, 0.4, -0.1)
    axle = [(tuple(half * axis), tuple(half * np.cross(through, axis))) for half in (0.2, 0.7, 1.1)]
    weights, posed = np.array([[0.2, 0.5, 0.3]]), np.empty((1, 3))
    blend_motors(np.array([np.hstack(motors.exp(b)) for b in axle]), bind(weights), np.array([p]), posed)
    blended = exponential(sum(float(w) * bivector(b) for w, b in zip(weights[0], axle, strict=True)))
    assert same(up(posed[0]), blended * up(p) * ~blended)
