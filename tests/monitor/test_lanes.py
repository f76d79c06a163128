"""Circles off the axis, smaller than their leg's, or of another order."""

from decimal import Decimal

import numpy as np
import pytest

from scanner import Crossing, Unresolved, Zero
from scanner.hankel.matrices import hankel_matrix
from scanner.monitor.atlas import Atlas
from scanner.monitor.drawing.detail import jump_matrix
from scanner.monitor.filters import read_filter
from scanner.monitor.keys import press
from scanner.monitor.scene import scene_of
from tests.monitor.driving import finished, screen
from tests.support import of_kind


def events_of(model):
    return model.history.between(0, model.history.last)


@pytest.fixture
def box():
    return finished("sin(z^2)", box="-4-4i,4+4i")


def test_each_crossing_is_on_the_rim_and_its_jump_is_that_of_the_matrix(box):
    crossings = of_kind(events_of(box), Crossing)
    assert len({crossing.at_im for crossing in crossings}) >= 4
    for crossing in crossings:
        box.select(crossing)
        scene = scene_of(box)
        assert scene.lane.height == crossing.at_im
        assert abs(crossing.t - complex(crossing.at, crossing.at_im)) == pytest.approx(scene.radius)
        before, after = scene.states(np.array([-1.001e-6, -0.999e-6])).drifting.T
        jump = jump_matrix(crossing, scene.lane.order)
        assert np.abs(hankel_matrix(after - before) - jump).max() < 1e-3


def test_a_circle_holds_the_zeros_that_other_lanes_found(box):
    roots = np.sqrt(np.pi * np.arange(6))
    zeros = np.r_[roots, -roots, 1j * roots[1:], -1j * roots[1:]]  # 0 is double
    for crossing in of_kind(events_of(box), Crossing):
        box.select(crossing)
        scene, offsets = scene_of(box), np.linspace(-0.97, 0.93, 7)
        centres = complex(crossing.at, crossing.at_im) + offsets * scene.radius
        u = (zeros[:, None] - centres) / scene.radius
        moments = np.array([(u**k * (abs(u) < 1)).sum(axis=0) for k in range(15)])
        moments = moments + moments.conj() if crossing.at_im else moments
        seen = abs(centres.real) + scene.radius < 4  # zeros beyond the box have no events
        assert np.abs(scene.states(offsets).drifting - moments)[:, seen].max(initial=0) < 1e-3


def test_a_box_has_a_map_and_says_where_the_circle_is(box):
    press(box, "n")
    text = screen(box)
    for phrase in ("region", "-4i", "with its mirror image", "± 1.7778i", "0 ± 1.77245385"):
        assert phrase in text
    assert "spacings" not in text
    assert "closest gap" not in text
    press(box, "enter")
    assert "a circle of radius 0.5556" in screen(box)
    for words, count in [("1.77i", 4), ("-1.77i zero", 1), ("+1.77i enter", 1)]:
        assert len(read_filter(words).apply(events_of(box))) == count


def test_a_doubt_is_a_rectangle_and_other_lanes_are_clear_of_it():
    model = finished("hankel1(0,z)", box="-10-2i,10+2i")
    model.select(of_kind(events_of(model), Zero)[1])
    assert "A zero inside" in screen(model)
    assert "singular values" in screen(model)
    model.select(of_kind(events_of(model), Unresolved)[0])
    assert "meets an unresolved area" in screen(model)
    (line,) = (line for line in screen(model).splitlines() if "????" in line)
    assert "????" in line[:118]  # the contour
    assert "????" in line[118:]  # the map
    press(model, "enter")
    assert "Im t        from -0.0" in screen(model)


def test_a_replay_closes_in_on_a_tiny_circle_and_moves_on():
    model = finished("log(z)-log(-0.3+0.015i)", box="-1-i,1+i")
    press(model, "r")
    radii = []
    while model.cursor is not None and len(radii) < 1000:
        radii.append(scene_of(model).radius)
        model.advance(0.05)
    assert model.cursor is None
    assert min(radii) < 0.05 * max(radii)


def test_a_circle_that_hugs_the_axis_is_shown_as_it_was_measured():
    model = finished("xi", 100_000, 100_100)
    model.go_to(Decimal(100_050))
    scene, centres = scene_of(model), np.linspace(-30, 0, 500)
    states = scene.states(centres)
    assert (scene.lane.order, scene.leg.order) == (5, 8)
    assert scene.radius < scene.leg.strip
    assert states.measured.all()
    places = np.array([float(zero.re - scene.centre) for zero in of_kind(events_of(model), Zero)])
    u = places[:, None] / scene.radius - centres
    assert np.abs(states.drifting[1] - (u * (abs(u) < 1)).sum(axis=0)).max() < 1e-4
    text = screen(model)
    assert "hugging the axis" in text
    assert "H₅" in text
    assert "┈" not in text


def test_the_map_is_thinned_but_a_stray_zero_stays():
    atlas, chance = Atlas(), np.random.default_rng(1)
    atlas.add(np.array([0.5 + 9j]), np.empty(0))
    for _ in range(10):
        atlas.add(chance.random(9000) + 1j * chance.random(9000), np.empty(0))
    assert len(atlas.zeros) <= 20_000
    assert 0.5 + 9j in atlas.zeros
