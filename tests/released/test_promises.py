"""A program written against the release keeps working, and what it stored opens whole."""

import doctest
import json
import pickle
from importlib import import_module

import numpy as np
import pytest

import treemeans as tm
from tests.released.objects import OBJECTS
from tests.released.record import PACKAGES, STORED, command_interface, contents, python_interface
from treemeans.pickles import OLD_PATHS
from treemeans.spaces.cloud import PlainCloud
from treemeans.spaces.protocols import Exits, Hessian

CONTENTS, PYTHON, COMMANDS = (
    json.loads((STORED / f"{name}.json").read_text()) for name in ("contents", "python", "commands")
)


def opened(name):
    return pickle.loads((STORED / name).read_bytes()) if name.endswith(".pickle") else tm.read(name)


def test_every_name_and_argument_is_still_there():
    """Arguments keep their places and their defaults. A keyword-only one may be anywhere."""

    def offers(now, place, then):
        found = [p.lstrip("*") for p in now] if then.startswith("*") else now[place : place + 1]
        return then.lstrip("*") in found + [p.partition("=")[0] for p in found]

    now = python_interface()
    assert sorted(PYTHON.keys() - now.keys()) == []
    assert [(name, p) for name, then in PYTHON.items() for k, p in enumerate(then) if not offers(now[name], k, p)] == []


def test_every_flag_and_json_key_is_still_there():
    now = command_interface()
    assert [(name, word) for name, words in COMMANDS.items() for word in words if word not in now.get(name, ())] == []


@pytest.mark.parametrize("name", CONTENTS)
def test_what_was_stored_opens_whole(name, monkeypatch):
    monkeypatch.chdir(STORED)
    thing = opened(name)
    assert contents(thing) == contents(pickle.loads(pickle.dumps(thing))) == CONTENTS[name]
    assert type(thing).__name__ in repr(thing)


def test_what_was_stored_can_be_worked_on():
    tree, sample, wide, mean = (opened(f"{name}.pickle") for name in ("tree", "sample", "wide", "mean"))
    assert mean.optimality == "global"
    assert tm.check(mean, sample).converged
    assert tm.distance(tm.mean(wide), tree) == pytest.approx(tm.distance(*wide) / 2)
    assert tm.consensus(wide[1:]).edges() == pytest.approx(tree.edges())


RELEASES = {path.stem: pickle.loads(path.read_bytes()) for path in sorted(STORED.glob("*.objects"))}


@pytest.mark.parametrize(("release", "name"), [(release, name) for release, made in RELEASES.items() for name in made])
def test_an_object_that_a_release_pickled_does_what_a_new_one_does(release, name):
    make, use = OBJECTS[name]
    stored = pickle.loads(RELEASES[release][name])
    assert use(pickle.loads(pickle.dumps(stored))) == use(stored) == use(make())
    assert repr(stored)


def test_each_old_path_leads_somewhere():
    for module, entries in OLD_PATHS.items():
        for entry in entries.split():
            for name in (entry.partition("=")[0] if "=" in entry else entry.partition(":")[2]).split(","):
                assert isinstance(getattr(import_module(f"treemeans.{module}"), name), type)


def test_public_classes_pickle_under_their_public_names():
    for package in map(import_module, PACKAGES):
        classes = [thing for name in package.__all__ if isinstance(thing := getattr(package, name), type)]
        assert [kind for kind in classes if kind.__module__ != package.__name__] == []
        # pytest finds the examples of a module's own classes only, which these no longer seem to be.
        assert not any(test.examples for kind in classes for test in doctest.DocTestFinder().find(kind, module=False))
    assert b"treemeans." not in pickle.dumps(tm.mean(["(A:1,B:1,C:1);"]))


class Line:
    """A user's space, cloud and survey, with only what the release asked of them."""

    face, room = b"", np.array([np.inf])

    def __init__(self, points=(), weights=(), point=0.0):
        self.points, self.weights, self.point = np.array(points, float), np.array(weights), point
        self.gradients = (point - self.points)[:, None]

    def geodesic(self, a, b):
        path = tm.geodesic([a], [b], tm.spaces.Euclidean(1))
        return type("Path", (), {"length": path.length, "at": lambda t: path.at(t)[0]})

    def gather(self, points, weights, pool):
        return LineCloud(points, np.full(len(points), 1 / len(points)))


class LineCloud(Line):
    def rounding(self, weights):
        return 1e-15

    def accept(self, point):
        return float(point)

    def guess(self):
        return self.points[0]

    def squared(self, point):
        return (self.points - point) ** 2

    def take(self, rows, weights):
        return LineCloud(self.points[rows], weights)

    def survey(self, point):
        return LineSurvey(self.points, self.weights, point)

    def survey_input(self, index):
        return self.survey(self.points[index])


class LineSurvey(Line):
    @property
    def squared(self):
        return self.gradients[:, 0] ** 2

    def hessian(self, weights):
        return Hessian(lambda vector: vector, np.ones(1))

    def safe_step(self, weights):
        return -weights @ self.gradients

    def moved(self, step):
        return LineSurvey(self.points, self.weights, self.point + step[0])

    def exits(self, weights, tol, budget, rng):
        return Exits(0.0, 0)


def test_a_space_that_declares_no_rounding_model_gets_the_default():
    points = [0, 1, 8]
    results = [centre(points, space=Line()) for centre in (tm.mean, tm.median, tm.circumcenter)]
    results.append(tm.distance_to_intersection(20, points, 5, Line()))
    assert [result.point for result in results] == pytest.approx([3, 1, 4, 5])
    assert all(result.converged for result in results)


def test_a_plain_cloud_takes_its_arguments_by_their_released_names():
    cloud = PlainCloud(points=[0, 3], weights=None, accept=float, geodesic=Line().geodesic)
    assert cloud.squared(1.0).tolist() == [1, 4]
