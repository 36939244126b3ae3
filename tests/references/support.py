"""What trees say of an edge, straight from the definitions. A side is a set of names, and a root is the taxon ""."""


def sides(tree):
    """Both sides of each internal edge."""
    taxa = frozenset(tree.taxa) | ({""} if tree.rooted else set())
    return taxa, {side for split in tree.edges() for side in (split, taxa - split)}


def branches(side, tree):
    """Those at the end of an edge that lies within `side`."""
    taxa, every = sides(tree)
    inside = [other for other in every | {frozenset([name]) for name in taxa} if other < side]
    return [one for one in inside if not any(one < other for other in inside)]


def figures(split, target, sample, weights):
    """The columns of one edge of `target`, with the two discordance factors as a sorted pair."""
    whole, _ = sides(target)
    ends = [branches(side, target) for side in (split, whole - split)]
    totals = dict.fromkeys(["weight", "bearing", "support", "conflict", 0, 1, "transferable", "transfer"], 0)
    for tree, weight in zip(sample, weights, strict=True):
        taxa, own = sides(tree)
        if not weight or any(sum(bool(branch & taxa) for branch in end) < 2 for end in ends):
            continue
        side = split & taxa
        totals["weight"] += weight
        totals["bearing"] += 1
        totals["support"] += weight * (side in own)
        totals["conflict"] += weight * any(s & side and s - side and side - s and taxa - s - side for s in own)
        for k in range(2):
            totals[k] += weight * ((ends[0][0] | ends[1][k]) & taxa in own)
        names = taxa - {""}
        if (most := min(len(side), len(names - side)) - 1) > 0:
            totals["transferable"] += weight
            totals["transfer"] += weight * (1 - min([most, *(len((s - {""}) ^ side) for s in own)]) / most)
    if not totals["bearing"]:
        return {"bearing": 0}
    found = {name: totals[name] / totals["weight"] for name in ("support", "conflict")} | {"bearing": totals["bearing"]}
    found["transfer"] = totals["transfer"] / totals["transferable"] if totals["transferable"] else None
    binary = len(ends[0]) == len(ends[1]) == 2
    found["pair"] = sorted(totals[k] / totals["weight"] for k in range(2)) if binary else [None, None]
    return found
