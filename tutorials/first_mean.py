# %% [markdown]
# # A first mean
#
# Run this from the root of the checkout: `python tutorials/first_mean.py`.
#
# Two MrBayes runs become one sample. Burn-in is taken from each file.

# %%
import treemeans as tm

posterior = tm.read("data/primates.run1.t", "data/primates.run2.t", burnin="25%")
result = tm.mean(posterior)
print(posterior)
print(result.point.newick())

# %% [markdown]
# The objective is the mean squared distance to the trees, so its root is their standard deviation.
# The bound is of another kind: it is how far the computed tree can be from the exact mean.

# %%
print(f"standard deviation {result.objective**0.5:.4f}, error at most {result.distance_bound:.0e}")

# %% [markdown]
# `check` judges any other summary. Here it is the mean of bootstrap trees from the same alignment.

# %%
bootstrap = tm.mean(tm.read("data/primates.ufboot")).point
print(f"the bootstrap mean is {tm.check(bootstrap, posterior).distance_bound:.4f} from the posterior mean")

# %% [markdown]
# Gene trees disagree where the species tree has short edges. Conflicting edges pull against each other,
# and where none wins the mean has a polytomy.

# %%
genes = tm.read("data/coalescent-genes.nwk")
species, mean = tm.read("data/coalescent-species.nwk")[0], tm.mean(genes).point
for clade, length in species.edges().items():
    print(f"{''.join(sorted(clade)):6} species tree {length:.2f}, mean {mean.edges().get(clade, 0):.2f}")

# %% [markdown]
# The geodesic between two genes shows how one turns into the other.

# %%
for change in tm.geodesic(genes[0], genes[1]).changes:
    print(f"at {change.time:.2f}:", *map(sorted, change.dropped), "give way to", *map(sorted, change.added))
