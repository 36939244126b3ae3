# %% [markdown]
# # From gene trees to a figure
#
# Run this from the root of the checkout: `python tutorials/gene_trees.py`.
#
# These 300 gene trees are like most real ones: each has only some of the 16 taxa. `taxa="all"` keeps every tree and
# every taxon. `present` then says which tree has which.

# %%
import tempfile
from pathlib import Path

import treemeans as tm

genes = tm.read("data/patchy-genes.nwk", taxa="all")
print(genes)
print("trees with each taxon:", dict(zip(genes.taxa, genes.present.sum(axis=0).tolist(), strict=True)))
print("trees with all of them:", genes.present.all(axis=1).sum())

# %% [markdown]
# Some genes evolve much faster than others, and their long edges would outvote the rest. Rescaling divides each gene
# by its rate. Most of the spread goes with it.

# %%
even = tm.rescale(genes)
result = tm.mean(even)
print(f"rates from {even.origins.rates.min():.2f} to {even.origins.rates.max():.2f}")
print(f"standard deviation {tm.mean(genes).objective ** 0.5:.4f} before, and {result.objective**0.5:.4f} after")

# %% [markdown]
# With missing taxa the lengths are proved optimal for the topology, but the topology comes from a search. So see
# whether the search's starts agreed.

# %%
print(result.converged, result.optimality, f"{result.search.agreeing} of {result.search.starts} starts agreed")

# %% [markdown]
# A gene is *decisive* for an edge if it has the taxa to test it. The column `bearing` counts those genes, and support
# is a share of them. The edges beside the rare taxon K rest on a handful, however well those agree.

# %%
table = tm.stats.edges(result, even)
for row in table[table["bearing"].argsort()]:
    print(f"{''.join(sorted(row['taxa'])):15} {row['bearing']:4} genes, {row['support']:4.0%} for it,", end=" ")
    print(f"{row['rival_support']:4.0%} for {''.join(sorted(row['rival'])) or 'any rival'}")

# %% [markdown]
# The species tree has one edge so short that the genes are split three ways over it. The mean has all the others, and
# leaves that one as a polytomy.

# %%
species = tm.read("data/patchy-species.nwk")[0]
lost = species.edges().keys() - result.point.edges().keys()
print("not in the mean:", [sorted(split) for split in lost])

# %% [markdown]
# Last, the figure and the tree, rooted on an outgroup.

# %%
folder, outgroup = Path(tempfile.mkdtemp(prefix="treemeans-")), ["L", "M", "N", "O", "P"]
tm.plot.save(tm.plot.tree(result, support=even, outgroup=outgroup), folder / "genes.pdf")
tm.write(result.point, folder / "genes.nex", support=even, outgroup=outgroup)
print("written to", folder)
