# %% [markdown]
# # From a BEAST posterior to a dated figure
#
# Run this from the root of the checkout: `python tutorials/dated_tree.py`.
#
# The file is as BEAST 2 wrote it: 401 trees of 24 genomes of a simulated virus, sampled in 2020 and 2021. Skip the
# first tenth, in which the chain was settling. `in_time` changes nothing here, but it would turn the substitutions of
# MrBayes's clock trees into time.

# %%
import tempfile
from pathlib import Path

import treemeans as tm

folder = Path(tempfile.mkdtemp(prefix="treemeans-"))
sample = tm.in_time(tm.read("data/epidemic.trees", burnin="10%"))
print(sample)

# %% [markdown]
# First choose the clades. HIPSTR gives a resolved tree, which is at least as credible as any in the sample. The mean
# keeps only the clades that outweigh their rivals, and leaves polytomies where the data do not decide.

# %%
hipstr, mean = tm.consensus(sample, method="hipstr"), tm.mean(sample).point
print(f"HIPSTR has {len(hipstr.lengths)} clades, and the mean has {len(mean.lengths)}")

# %% [markdown]
# Neither is a time tree yet. `dated` puts each node at the mean age of its taxa's last common ancestor, in years before
# the youngest genome. The table has a row for each node, and the root's is the last.

# %%
tree = tm.dated(hipstr, sample)
root = tree.table()[-1]
print(f"the root is {root['age']:.2f} years old (95% HPD {root['low']:.2f} to {root['high']:.2f})")

# %% [markdown]
# These data are simulated, so the intervals can be checked. Date the true tree by the posterior, and by
# itself for its true ages.

# %%
truth = tm.read("data/epidemic-truth.nwk")
estimated, true = tm.dated(truth[0], sample).ages, tm.dated(truth[0], truth).ages
inner = slice(len(sample.taxa), None)
covered = ((estimated.low <= true.mean) & (true.mean <= estimated.high))[inner]
print(f"{covered.sum()} of the {len(covered)} true nodes lie within their intervals")

# %% [markdown]
# The names end in the day of sampling, so the nodes have dates too, and the picture has a calendar. With other names,
# give `dated` the last day as `youngest=`. The NEXUS file opens in FigTree with the same bars.

# %%
print("the root is of", tree.nodes["calendar_date"][0])
tm.plot.save(tm.plot.tree(tree), folder / "hipstr.pdf")
tm.plot.save(tm.plot.tree(tm.dated(mean, sample)), folder / "mean.pdf")
tm.write(tree, folder / "hipstr.nex")
print("written to", folder)

# %% [markdown]
# One command makes the same tree and figure:
#
#     treemeans consensus data/epidemic.trees --burnin 10% --method hipstr --dated -o hipstr.nex \
#         --plot hipstr.pdf
