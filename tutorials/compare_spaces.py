# %% [markdown]
# # Trees, matrices and hyperbolic space
#
# Run this from the root of the checkout: `python tutorials/compare_spaces.py`.
#
# All three spaces have no positive curvature, so each sample has one mean, and the same solvers find it.
# A rooted tree is also a matrix: the covariance of a trait that drifts along its edges.

# %%
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import treemeans as tm
from treemeans.spaces import Hyperbolic, PositiveDefinite, TreeSpace
from treemeans.studies import brownian_covariance, compare_methods

folder = Path(tempfile.mkdtemp(prefix="treemeans-"))
genes, plane = tm.read("data/coalescent-genes.nwk")[:60], Hyperbolic(2)
disc = np.random.default_rng(0).uniform([-0.5, -0.3], [0.75, 0.6], (60, 2))
samples = {
    "trees": (TreeSpace(), genes),
    "matrices": (PositiveDefinite(len(genes.taxa)), brownian_covariance(genes)),
    "hyperbolic": (plane, plane.from_poincare(disc)),
}

# %% [markdown]
# ## The same solvers in each space
#
# Only `space=` changes. Each answer comes with a lower bound on its objective.

# %%
for name, (space, points) in samples.items():
    for centre in (tm.mean, tm.median, tm.circumcenter):
        result = centre(points, space=space)
        gap = result.objective - result.lower_bound
        print(f"{name:11}{centre.__name__:13}objective {result.objective:8.4f}, at most {gap:.0e} too large")

# %% [markdown]
# ## A mean that sticks, and one that moves
#
# Take the three rooted trees on A, B and C, and shift weight to the one that joins A with B. In tree space the mean
# stays at the star tree until that tree outweighs the other two together. Among matrices there is no such
# threshold: A and B covary more than A and C as soon as the weights differ.

# %%
rivals = [f"[&R] (({a}:1,{b}:1):1,{c}:2);" for a, b, c in ("ABC", "ACB", "BCA")]
shares, edges, excesses = np.linspace(1 / 3, 1, 41), [], []
for share in shares:
    weights = [share, (1 - share) / 2, (1 - share) / 2]
    edges.append(tm.mean(rivals, weights).point.edges().get(frozenset("AB"), 0.0))
    matrix = tm.mean(brownian_covariance(rivals), weights, PositiveDefinite(3)).point
    excesses.append(matrix[0, 1] - matrix[0, 2])

figure = pyplot.figure(figsize=(6, 4), layout="constrained")
ax = figure.subplots()
ax.plot(shares, edges, label="tree space: the edge above A and B")
ax.plot(shares, excesses, "--", label="matrices: cov(A, B) − cov(A, C)")
ax.set(xlabel="weight of ((A, B), C)", ylabel="history that only A and B share, in the mean")
ax.legend()
figure.savefig(folder / "stickiness.png", dpi=150)

# %% [markdown]
# ## Interior points against horoballs
#
# The horospherical method steps towards the farthest point. It needs only geodesics, so it runs on trees too, but
# its error falls as one over the root of the number of steps. The interior-point method needs second derivatives,
# so it runs only on manifolds, and gains a digit every few steps. The default method works with the dual problem.

# %%
space, matrices = samples["matrices"]
methods = ["horospherical", "interior-point", "auto"]
traces = compare_methods(tm.circumcenter, matrices, methods, space=space, max_geodesics=30_000)

figure = pyplot.figure(figsize=(9, 4), layout="constrained")
left, right = figure.subplots(1, 2, sharey=True)
for (method, trace), style in zip(traces.items(), [":", "--", "-"], strict=True):
    errors = np.maximum(trace.errors, 1e-14)
    left.loglog(trace.geodesics, errors, style, drawstyle="steps-post", label=method)
    right.loglog(trace.seconds, errors, style, drawstyle="steps-post")
    print(f"{method:15}error {trace.errors[-1]:.0e} after {trace.geodesics[-1]} geodesics")
left.set(xlabel="geodesics", ylabel="error of the radius")
right.set(xlabel="seconds")
left.legend(loc="lower right")
figure.savefig(folder / "methods.png", dpi=150)

# %% [markdown]
# ## The centres in the Poincaré disc
#
# Distances grow towards the rim, so the smallest ball is a circle whose centre is not in its middle.

# %%
points = samples["hyperbolic"][1]
ball = tm.circumcenter(points, space=plane, method="interior-point")
frame, turns = plane.frame(ball.point), np.linspace(0, 2 * np.pi, 200)
circle = np.column_stack([np.cos(turns), np.sin(turns)])

figure = pyplot.figure(figsize=(6, 5), layout="constrained")
ax = figure.subplots()
ax.plot(*circle.T, color="black", linewidth=0.8)
ax.plot(*disc.T, ".", color="grey")
ax.plot(*plane.to_poincare([frame.exp(ball.objective * way) for way in circle]).T, color="C0")
ax.plot(*plane.to_poincare(ball.point), "s", color="C0", label="circumcenter")
ax.plot(*plane.to_poincare(tm.mean(points, space=plane).point), "*", color="C1", markersize=11, label="mean")
ax.plot(*plane.to_poincare(tm.median(points, space=plane).point), "D", color="C2", markersize=5, label="median")
ax.set(aspect="equal", frame_on=False, xticks=[], yticks=[])
figure.legend(loc="outside right upper")
figure.savefig(folder / "disc.png", dpi=150)
print(f"The pictures are in {folder}")
