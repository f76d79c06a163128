"""The paper's theorems on random zeros. Where it can, H comes from quadrature of f'/f."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from scanner import hankel

generators = st.integers(0, 2**32).map(np.random.default_rng)
orders = st.integers(2, 6)


def scattered(random, count, radius=0.8):
    """Points that stay apart, since each has a sector of its own."""
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0.2, 0.8, count)) / max(count, 1)
    return radius * random.uniform(0.6, 1, count) * np.exp(1j * angles)


def symmetric(random, real, pairs):
    on_axis = np.linspace(-0.7, 0.7, real) + random.uniform(-0.1, 0.1, real)
    above = np.linspace(-0.45, 0.45, pairs) + 1j * random.uniform(0.35, 0.65, pairs)
    weights = random.integers(1, 4, real + pairs)
    return np.r_[on_axis, above, above.conj()], np.r_[weights, weights[real:]]


def by_quadrature(zeros, weights, order, centre=0.0, radius=1.0):
    """For f = exp(t²) Π (t - τ)^n. Returns H and the error of its entries."""
    found = hankel.circle_moments(
        lambda t: 2 * t + np.sum(weights / (t - zeros)), centre, radius, order=order
    )
    return hankel.hankel_matrix(found.moments), found.error


def by_vandermonde(nodes, weights, order):
    columns = np.vander(np.atleast_1d(nodes), order, increasing=True).T
    return (columns * weights) @ columns.T


def congruent(factor, matrix):
    return factor @ matrix @ factor.T


@given(generators, st.integers(1, 5), orders)
def test_vandermonde_factorisation(random, count, order):
    nodes, weights = scattered(random, count), random.integers(1, 4, count)
    expected = by_vandermonde(nodes, weights, order)
    assert_allclose(by_quadrature(nodes, weights, order)[0], expected, atol=1e-12)
    atomic = hankel.power_moments(nodes, weights, order=order)
    assert_allclose(hankel.hankel_matrix(atomic), expected, atol=1e-13)


@given(generators, st.integers(0, 2), st.integers(1, 6))
def test_matrix_vanishes_just_when_the_circle_is_empty(random, inside, order):
    zeros = np.r_[scattered(random, inside), 1 / scattered(random, 3)]
    matrix, error = by_quadrature(zeros, 1, order)
    assert (hankel.rank(matrix, error) == 0) == (inside == 0)
    assert matrix[0, 0] == pytest.approx(inside, abs=1e-12)


@given(generators, st.integers(1, 5), st.integers(0, 3))
def test_rank_counts_distinct_nodes(random, count, spare):
    zeros, weights = scattered(random, count), random.integers(1, 4, count)
    assert hankel.rank(*by_quadrature(zeros, weights, count + spare)) == count


@given(generators, st.integers(1, 4), st.integers(1, 6))
def test_real_nodes_give_a_semidefinite_matrix(random, count, order):
    matrix, error = by_quadrature(*symmetric(random, count, 0), order)
    rank = min(count, order)
    assert hankel.inertia(matrix, error).tolist() == [rank, 0, order - rank]
    assert hankel.violation(matrix) <= order * error


@given(generators, st.integers(0, 3), st.integers(1, 2), st.integers(0, 2))
def test_negative_index_counts_conjugate_pairs(random, real, pairs, spare):
    zeros, weights = symmetric(random, real, pairs)
    matrix, error = by_quadrature(zeros, weights, len(zeros) + spare)
    assert hankel.inertia(matrix, error).tolist() == [real + pairs, pairs, spare]
    assert hankel.violation(matrix) > len(matrix) * error


@given(st.floats(-0.5, 0.5), st.floats(0.01, 0.6), st.integers(1, 3))
def test_one_pair_has_a_negative_determinant(a, b, multiplicity):
    matrix, _ = by_quadrature(np.array([a + 1j * b, a - 1j * b]), multiplicity, 2)
    assert np.linalg.det(matrix) == pytest.approx(-4 * multiplicity**2 * b**2)


@given(generators, orders)
def test_affine_covariance(random, order):
    zeros, (a, b) = scattered(random, 3), scattered(random, 2, 1.5)
    found = hankel.contour_moments(
        lambda t: np.sum(1 / (t - zeros)),
        lambda angle: np.exp(1j * angle),
        lambda t: a * t + b,
        order=order,
    )
    expected = congruent(hankel.affine_map(order, a, b), by_vandermonde(zeros, 1, order))
    assert_allclose(hankel.hankel_matrix(found.moments), expected, atol=1e-10)


def wandering(s):
    return 0.1 * np.sin(2 * s) + 0.1j * s * s, 1 + 0.2 * s


def generator_at(order, s):
    rate = 0.2 * np.cos(2 * s) + 0.2j * s
    return hankel.generator(order, wandering(s)[1], center_rate=rate, radius_rate=0.2)


@given(generators, orders, st.floats(0, 1))
def test_flow_equation_against_finite_differences(random, order, s):
    zeros, step = scattered(random, 2), 1e-5
    before, here, after = (
        by_quadrature(zeros, 1, order, *wandering(s + shift))[0] for shift in (-step, 0, step)
    )
    generator = generator_at(order, s)
    slope = generator @ here + here @ generator.T
    assert_allclose((after - before) / (2 * step), slope, atol=1e-7)
    size = np.linalg.norm(here)
    assert (hankel.energy(after) - hankel.energy(before)) / (2 * step) == pytest.approx(
        np.vdot(here, slope).real / ((1 + size) * size), abs=1e-7
    )


def test_flow_map_solves_its_equation():
    def slope(s, flat):
        return (generator_at(5, s) @ flat.reshape(5, 5)).ravel()

    solved = solve_ivp(slope, (0, 3), np.eye(5, dtype=complex).ravel(), rtol=1e-11, atol=1e-13)
    flow = hankel.flow_map(5, start=wandering(0), end=wandering(3))
    assert_allclose(flow, solved.y[:, -1].reshape(5, 5), atol=1e-9)
    assert_allclose(
        hankel.flow_map(5, start=(1, 2), end=(4, 2)), expm(-1.5 * np.diag([1, 2, 3, 4], -1))
    )


@given(generators, orders)
def test_event_decomposition(random, order):
    """A unit circle goes from 0 to 2: zeros leave, pass through, and enter."""
    zeros = np.array([-0.2, 1.0, 2.1]) + random.uniform(-0.1, 0.1, 3) + 1j * np.r_[0.3, 0.8, -0.4]
    weights = random.integers(1, 4, 3)

    def to_the_end(matrix, centre):
        return congruent(hankel.flow_map(order, start=(centre, 1), end=(2, 1)), matrix)

    total = to_the_end(by_quadrature(zeros, weights, order)[0], 0)
    for zero, weight in zip(zeros, weights, strict=True):
        for sign in (1, -1):
            if 0 < (at := zero.real - sign * np.sqrt(1 - zero.imag**2)) < 2:
                total = total + to_the_end(by_vandermonde(zero - at, sign * weight, order), at)
    assert_allclose(
        total, by_quadrature(zeros, weights, order, 2)[0], atol=1e-13 * 4 ** (2 * order)
    )


@given(st.floats(0.05, 0.7), st.sampled_from([1, -1]), st.integers(1, 3), st.booleans())
def test_crossing_signatures(height, direction, multiplicity, is_pair):
    """A zero at 0.1 stays inside while a real zero, or a pair, enters or leaves."""
    crossing = np.array([1j * height, -1j * height]) if is_pair else np.zeros(1)
    crossing = crossing + direction * np.sqrt(1 - abs(crossing[0]) ** 2)
    zeros = np.r_[0.1, crossing]
    sides = [
        congruent(
            hankel.flow_map(4, start=(centre, 1), end=(0, 1)),
            by_quadrature(zeros, multiplicity, 4, centre)[0],
        )
        for centre in (-0.2, 0.2)
    ]
    jump = sides[1] - sides[0]
    assert_allclose(jump, by_vandermonde(crossing, direction * multiplicity, 4), atol=1e-11)
    expected = [1, 1, 2] if is_pair else [int(direction > 0), int(direction < 0), 3]
    assert hankel.inertia(jump, 1e-11).tolist() == expected


@given(st.floats(0, 6.3), st.sampled_from([-3, -1, 1, 2]), orders)
def test_isolated_crossing_is_recovered(angle, weight, order):
    found = hankel.recover(by_vandermonde(np.exp(1j * angle), weight, order))
    assert_allclose([found.nodes, found.weights], [[np.exp(1j * angle)], [weight]], atol=1e-13)


@given(generators, st.integers(1, 3), st.floats(1e-6, 0.99))
def test_stability_bound_holds(random, multiplicity, fraction):
    (u,), size = scattered(random, 1, 1.5), fraction * multiplicity
    noise = np.zeros((3, 3), complex)
    noise[:2, 0] = random.normal(size=2) + 1j * random.normal(size=2)  # the entries that matter
    jump = by_vandermonde(u, -multiplicity, 3) + size * noise / np.linalg.norm(noise)
    bound = hankel.stability_bound(size, multiplicity=multiplicity, u=u)
    assert abs(jump[1, 0] / jump[0, 0] - u) <= bound


def test_stability_bound_on_a_circle():
    assert hankel.stability_bound(0.5, multiplicity=3) == pytest.approx(2 * 0.5 / 2.5)
    assert hankel.stability_bound(1.0) == np.inf


@given(generators, st.integers(1, 6), st.integers(1, 3))
def test_simultaneous_events_are_recovered(random, count, spare):
    nodes = scattered(random, count)
    nodes, weights = np.sort(nodes / abs(nodes)), random.choice([-3, -2, -1, 1, 2, 3], count)
    found = hankel.recover(by_vandermonde(nodes, weights, count + spare), 1e-13)
    assert_allclose([found.nodes, found.weights], [nodes, weights], atol=1e-10)
    assert found.residual < 1e-10
