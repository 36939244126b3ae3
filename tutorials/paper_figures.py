# %% [markdown]
# # The figures of two papers, from real runs
#
# Run this from the root of the checkout: `python tutorials/paper_figures.py`. It takes some seconds. With
# `TREEMEANS_LONG=1` the second figure goes on for about a minute, and `TREEMEANS_GENES=FILE` puts your own trees in the
# third.

# %%
import math
import os
import tempfile
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import treemeans as tm
from treemeans.solvers import minimise_on_box, subgradient_circumcenter

CELL_SOLVERS = ["ellipsoid", "level", "proximal-bundle", "dual-level", "subgradient"]
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222"]
figure, (first, second, third) = plt.subplots(1, 3, figsize=(15, 5), layout="constrained")


def compare(ax, histories, optimum, title):
    """Draw and list the best objective against the geodesics computed. Returns the last relative errors."""
    last = {}
    for (method, history), colour in zip(histories.items(), COLOURS, strict=False):
        geodesics, values = np.array(history).T
        errors = np.maximum(np.minimum.accumulate(values) / optimum - 1, 1e-16)
        ax.step(geodesics, errors, where="post", label=method, color=colour)
        reached, last[method] = geodesics[errors < 1e-8], errors[-1]
        when = f"below 1e-8 after {reached[0]:,.0f} geodesics" if len(reached) else "never below 1e-8"
        print(f"{method:16} error {errors[-1]:.0e} after {geodesics[-1]:7,.0f} geodesics, {when}")
    ax.set(yscale="log", title=title, xlabel="geodesics computed", ylabel="relative error of the best objective")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, frameon=False)
    return last


# %% [markdown]
# ## Goodwin, Lewis, López-Acedo and Nicolae (2024), Figure 1
#
# Three squares round a corner hold the points e₁, e₂ and −e₁. Their mean is (−α, α), where α = (2 − √2)/6.

# %%
space = tm.spaces.CubeComplex.from_lattice([[(-1, 0), (0, 1)], [(-1, 0), (-1, 0)], [(0, 1), (-1, 0)]])
points, alpha = [(1, 0), (0, 1), (-1, 0)], (2 - math.sqrt(2)) / 6
optimum = np.mean([space.distance((-alpha, alpha), point) ** 2 for point in points])
print(f"the mean is {tm.mean(points, space=space).point}, and α = {alpha:.8f}")

# %% [markdown]
# The figure follows five Euclidean methods in the cell that holds the mean, with the subgradients of Theorem 4.5. In
# a solver one geodesic gives a distance and its subgradient, so a call counts as three. The sixth method, the
# cyclic proximal point method, moves in the whole complex.

# %%
cell, calls = space.face((-0.5, 0.5)), 200


def in_the_cell(method):
    history = []

    def oracle(x):
        distances = np.array([space.distance(x, point) for point in points])
        history.append((3 * (len(history) + 1), np.mean(distances**2)))
        return history[-1][1], 2 * distances @ [cell.subgradient(x, point) for point in points] / 3

    minimise_on_box(oracle, cell.low, cell.high, method=method, start=(-0.8, 0.3), atol=1e-14, max_calls=calls)
    return history


histories = {method: in_the_cell(method) for method in CELL_SOLVERS}
histories["cyclic-proximal"] = tm.mean(points, space=space, method="cyclic-proximal", max_geodesics=3 * calls).history
in_three_squares = compare(first, histories, optimum, "Goodwin et al.: a mean in three squares")

# %% [markdown]
# As in the paper, the four cutting-plane methods converge linearly, the subgradient method is slower, and the cyclic
# proximal point method is slowest. The paper's text gives no starting point, step sizes or bundle parameters, so these
# are our own, and the order among the bundle methods need not be the paper's. The subgradient method's best value falls
# fast and then stands still for long, where the paper speaks of a sublinear fall. The cyclic method's count includes
# the passes that measure its objective.

# %% [markdown]
# ## Lewis, López-Acedo and Nicolae (2024), Figure 1
#
# Five quadrants are glued in a cycle. The paper's three points have their circumcenter at the origin, and the radius
# is √5. Algorithm 7.3 takes steps of a fixed length that depends on the number of iterations N, so each N is a new run.

# %%
quadrants = tm.spaces.OrthantSpace.five_quadrants()
corners = [{0: math.sqrt(5)}, {1: 1, 2: 2}, {3: 2, 4: 1}]
deadline, errors = time.process_time() + (30 if os.environ.get("TREEMEANS_LONG") else 1.5), {}
for half_decades in range(3, 17):
    iterations = round(10 ** (half_decades / 2))
    errors[iterations] = subgradient_circumcenter(corners, iterations, space=quadrants).objective - math.sqrt(5)
    # The next run takes twice as long as all those before it.
    if time.process_time() > deadline and iterations >= 1000:
        break
slope = np.polyfit(np.log(list(errors)), np.log(list(errors.values())), 1)[0]
print(f"up to N = {iterations:,}, the error falls as N^{slope:.2f}")
second.loglog(errors.keys(), errors.values(), "o-", color=COLOURS[0], label="Algorithm 7.3")
second.loglog(errors.keys(), 10 / np.sqrt(list(errors)), "--", color="grey", label="the bound 10/√N")
second.set(title="Lewis et al.: a circumcenter in five quadrants", xlabel="iterations N", ylabel="error of the radius")
second.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2, frameon=False)

# %% [markdown]
# The error falls as 1/√N, as in the paper, and stays under its bound of 10/√N. The paper runs N = 10, 100, …, 10⁸. This
# starts at 32, since Corollary 7.4 needs N ≥ 16, and stops when its time is up, several powers of ten short. The paper
# does not say which point comes first: here it is (0, 0, √5).

# %% [markdown]
# ## The same comparison on gene trees
#
# By default these are 100 bootstrap trees of a stretch of mitochondrial DNA from twelve primates. A cell now has 21
# dimensions. Each method may compute 250 geodesics to each tree, and `auto` is this package's own solver.

# %%
own = os.environ.get("TREEMEANS_GENES")
genes = tm.read(own) if own else tm.read("data/primates.ufboot")[:100]
methods = [*CELL_SOLVERS, "cyclic-proximal", "auto"]
start = tm.consensus(genes)
results = {method: tm.mean(genes, method=method, max_geodesics=250 * len(genes), start=start) for method in methods}
histories = {method: result.history for method, result in results.items()}
in_tree_space = compare(third, histories, results["auto"].objective, f"The mean of {len(genes)} gene trees")
third.set_xscale("log")

# %% [markdown]
# Neither paper has this experiment. Here `start=` gives all methods the majority-rule tree, which is in the right cell.
# From an input, as by default, most would spend this budget on that input's own cell. The bundle methods converge
# linearly, but the ellipsoid method, whose cost grows as the square of the dimension, hardly moves, and falls behind
# the cyclic method. `auto` has second derivatives, and needs only a few passes over the trees.

# %%
picture = Path(tempfile.gettempdir(), "treemeans-paper-figures.png")
tm.plot.save(figure, picture)
print(f"the picture is in {picture}")
