"""The page on R runs in R, and ape is the judge of the trees that go in and out."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ABSENT = 77
NEEDS = f"""
for (name in c("ape", "reticulate")) if (!requireNamespace(name, quietly = TRUE)) quit(status = {ABSENT})
"""
CHECKS = r"""
same <- function(a, b) {
  tips <- a$tip.label
  stopifnot(setequal(tips, b$tip.label), is.rooted(a) == is.rooted(b), a$Nnode == b$Nnode)
  stopifnot(max(abs(cophenetic(a)[tips, tips] - cophenetic(b)[tips, tips])) < 1e-13)
  if (is.rooted(a)) stopifnot(all.equal(a, b))
}
stopifnot(length(as.phylo(posterior)) == 402, any(nzchar(tree$node.label)))
same(as.phylo(posterior)[[2]], read.nexus(runs[1])[[103]])
same(as.phylo(tm$mean(read.nexus(runs[1]))), as.phylo(tm$mean(tm$read(runs[1], burnin = 0))))

stopifnot(dim(places) == c(100, 2))
stopifnot(all.equal(tm$distance_matrix(trees[1:2], trees[3:5])[2, 1], tm$distance(trees[[2]], trees[[3]])))
set.seed(1)
odd <- rtree(6, tip.label = c("a b", "a_c", "it's", "x:(1),[2];", "7", "B"))
bush <- read.tree(text = "((A:1,B:2):1,C:1,D:3):0;")
for (given in list(odd, unroot(odd), reorder(rtree(40), "postorder"), rcoal(9), bush)) {
  same(given, as.phylo(tm$mean(given)))
  same(given, as.phylo(tm$annotate(given, c(given, given))))
}

refuses <- function(call, cause) stopifnot(grepl(cause, tryCatch(call, error = conditionMessage), fixed = TRUE))
marked <- read.tree(text = "((A:1,B:2):0,(C:1,D:0):1):2.5;")
votes <- read.tree(text = c("((A:1,B:1):1,(C:1,D:1):1);", "((A:1,C:1):1,(B:1,D:1):1);"))[c(1, 1, 2)]
for (labels in list(c(NA, 95L, NA), c(NA, 95, NA), c(NA, "95", ""))) {
  marked$node.label <- labels
  back <- write.tree(as.phylo(tm$annotate(marked, votes)))
  stopifnot(back == "((A:1,B:2)95/0.666667:0,(C:1,D:0)/0.666667:1):2.5;")
}
marked$edge.length <- c(1:5, NA)
refuses(tm$mean(marked), "some branches have a length and some have none")
marked$tip.label[2] <- NA
refuses(tm$mean(marked), "a tip has no name")
refuses(tm$mean(list(a = bush, b = bush)), "unname")
writeLines("#NEXUS\nbegin taxa; taxlabels A B C F; end; begin trees; tree t = (((B:1,A:1)9:1)F:2,C:4); end;", "f.nex")
stopifnot(write.tree(as.phylo(tm$read_tree("f.nex"))) == "((F:0,(B:1,A:1)9:1):2,C:4);")

twins <- rmtree(3, 5)
names(twins) <- c("tree", "tree", "tree")
stopifnot(dim(tm$distance_matrix(.compressTipLabel(twins))) == 3)
genes <- c(odd, drop.tip(odd, "B"))
same(genes[[2]], as.phylo(tm$Sample$from_trees(genes, taxa = "all"))[[2]])
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.skipif(
    not any(Path(sysconfig.get_config_var("LIBDIR") or "").glob("libpython3.*.[sd][oy]*")),
    reason="R needs a Python with a shared library",
)
def test_the_page_runs_and_trees_come_back_as_they_went(tmp_path):
    blocks = re.findall(r"^```r\n(.*?)^```", (ROOT / "docs/r.md").read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    (tmp_path / "page.R").write_text("".join([NEEDS, *blocks, CHECKS]), encoding="utf-8")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(["Rscript", "page.R"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    if done.returncode == ABSENT:
        pytest.skip("needs R's ape and reticulate")
    assert done.returncode == 0, done.stderr
