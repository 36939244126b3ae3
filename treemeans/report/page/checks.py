"""Whether to trust the tree: a verdict on each thing that can be wrong with a sample."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

from treemeans.report import diagnosis, islands, outliers, words
from treemeans.report.cautions import Cautions, cautions
from treemeans.report.gaps import Notes, poorly_resolved
from treemeans.report.page.choice import Choice, Summary
from treemeans.report.rogues import gain_in_words
from treemeans.report.words import series, whole_percent
from treemeans.stats.polytomies.stickiness import Polytomy
from treemeans.stats.study import Study
from treemeans.summaries.annotators import SHARE_ROUNDING
from treemeans.wording import counted, percent

FINE, NOTE, PROBLEM = "fine", "note", "problem"
# Fewer trees than this can show neither islands nor outliers.
FEWEST_TREES = 10
# A conflict is worth a note if the rival is in this share of the trees.
NOTABLE_RIVAL = 0.2
# A long tail of distances gives some outliers in any sample. One that lies this many times as far out is no such tail.
FAR_OUT = 2
# Islands whose splits are under this share of a tree's branches leave the rest of a summary sound.
GOOD_PART = 0.1
# The top of the page has every problem, and so many notes.
MOST_GISTS = 3


class Check(NamedTuple):
    """`section` has the details. `gist` is a clause for the top of the page, unless all is fine."""

    topic: str
    section: str
    level: str
    text: str
    gist: str = ""


def cautions_of(study: Study, choice: Choice) -> Cautions:
    """What the command that writes the summary says of strong islands and rogues."""
    if majority := choice.summaries.get("majority"):
        return cautions(study.sample, majority.tree, majority.name, centre=False)
    return cautions(study.sample, study.centre().point, "mean", centre=True)


def islands_spoil(study: Study, said: Cautions) -> bool:
    """Whether there are strong islands that differ in a good part of the tree."""
    splits = max((found.marks.sum(axis=1).max() for found in study.partitions), default=0)
    return bool(said.islands and splits >= GOOD_PART * study.centre().point.possible_edges)


def checks(
    study: Study,
    choice: Choice,
    said: Cautions,
    of_mean: Notes,
    polytomies: Sequence[Polytomy],
    warnings: Sequence[str],
) -> list[Check]:
    """All that apply to this sample."""
    if len(study.sample) == 1:
        return []
    return [
        *_convergence(study, choice, warnings),
        *_shape(study, said),
        *_support(choice),
        *_conflict(choice),
        _resolution(choice.mean, polytomies, of_mean),
        *_missing_taxa(choice, of_mean),
        *_outliers(study),
        *_computation(study),
    ]


def why_this_tree(choice: Choice) -> str:
    """Which summary the page opens with, and why."""
    lead, last = choice.lead, choice.opening[-1]
    if len(lead.sample) == 1:
        return "The file has one tree, which is its own summary."
    if lead.kind == "quartet":
        if lead.sample.present is not None:
            return (
                "The genes conflict, so take the quartet tree, which estimates the species tree as ASTRAL does. "
                "The mean, shown with it, has only the branches that clearly outweigh their rivals."
            )
        return (
            "The trees conflict. If they are gene trees, take the quartet tree, which estimates the species tree as "
            f"ASTRAL does. If they are bootstrap replicates or a posterior, take the {last.name}, shown with it."
        )
    said = {
        "dated": "These are time trees, so the summary is a dated mean tree, with an interval for each node's age.",
        "majority": "The trees have no branch lengths, so the summary is their majority-rule consensus.",
        "mean": "The summary is the mean tree, an average of the trees' topologies and branch lengths.",
    }[lead.kind]
    return said + " The quartet tree, ASTRAL's estimate of a species tree, has the same topology." * (
        choice.quartets == "same"
    )


def verdict(found: Sequence[Check]) -> str:
    """All the checks in a sentence or two."""
    if not found:
        return "There is only one tree, so nothing shows how certain it is."
    problems, notes = ([one.gist for one in found if one.level == level and one.gist] for level in (PROBLEM, NOTE))
    notes = notes[:MOST_GISTS]
    if problems:
        return f"Not as it stands: {series(problems, ', and ')}." + f" Also, {series(notes, ', and ')}." * bool(notes)
    return f"With care: {series(notes, ', and ')}." if notes else "None of the checks on this page found a problem."


def _convergence(study: Study, choice: Choice, warnings: Sequence[str]) -> Iterator[Check]:
    if runs := study.diagnosis:
        subject = "MCMC run" if len(runs.runs) == 1 else "MCMC runs"
        text = f"The {subject} {diagnosis.headline(runs, warnings)} {diagnosis.remedy(runs) if runs.reasons else ''}"
        gist = f"the {subject} {'fails' if len(runs.runs) == 1 else 'fail'} the checks of convergence"
        gist += f" for {diagnosis.named_parts(runs.unsound)}" if runs.sound and runs.unsound else ""
        yield Check("Convergence", "chains", PROBLEM if runs.reasons else FINE, text.strip(), gist)
    elif choice.source == "posterior":
        text = "The MCMC runs could not be checked: the warnings say why."
        yield Check("Convergence", "warnings", NOTE, text, "convergence could not be checked")
    elif choice.source == "runs":
        text = "Not checked, as nothing in these files marks them as MCMC runs. If they are, run treemeans diagnose."
        yield Check("Convergence", "next", NOTE, text, "convergence was not checked")


def _shape(study: Study, said: Cautions) -> Iterator[Check]:
    sample, found = study.sample, study.rogues
    in_part = "part of the tree has separate alternatives (islands)"
    if islands_spoil(study, said):
        yield Check("Islands", "islands", PROBLEM, said.islands, "the trees form islands, which no one tree can show")
    elif said.islands:
        yield Check("Islands", "islands", NOTE, f"{said.islands} That concerns only a small part of the tree.", in_part)
    elif study.partitions:
        first = study.partitions[0]
        text = (
            f"In part of the tree, the sample splits into {len(first.shares)} groups of trees "
            f"({series([whole_percent(share) for share in first.shares])}). "
            + islands.moved_taxa(list(compress(sample.taxa, first.moved)))
        )
        yield Check("Islands", "islands", NOTE, text, in_part)
    elif len(sample) >= FEWEST_TREES:
        yield Check("Islands", "", FINE, "The trees do not fall into separate groups of topologies.")

    if not found.rogues:
        yield Check("Rogues", "", FINE, "No taxon was found whose removal would improve the consensus.")
        return
    # The quick look behind `said` can name other taxa than the full search, whose figures follow.
    text = f"The consensus improves without {words.few(found.taxa)}, which the trees put in varying places."
    gist = counted(len(found.rogues), "rogue taxon lowers", "rogue taxa lower") + " the support of clades"
    yield Check("Rogues", "rogues", NOTE, f"{text} {gain_in_words(found, sample)[-1]}", gist)


def _trees(summary: Summary) -> str:
    return "trees" if summary.sample.present is None else "decisive trees"


def _support(choice: Choice) -> Iterator[Check]:
    lead = choice.lead
    if not (count := len(lead.branches)):
        return
    strong, weak = lead.well_supported, sum(branch.support <= 0.5 + SHARE_ROUNDING for branch in lead.branches)
    weakest, trees = lead.branches[0].support, _trees(lead)
    # Whether it is just over half, or just under, matters.
    least = percent(weakest) if whole_percent(weakest) == "50%" else whole_percent(weakest)
    if strong == count:
        text = f"Every internal branch of the {lead.name} is in 95% or more of the {trees}."
    else:
        text = (
            f"{strong or 'None'} of the {lead.name}'s {counted(count, 'internal branch', 'internal branches')} "
            f"{'are' if strong > 1 else 'is'} in 95% or more of the {trees}. The weakest is in {least}"
        )
        text += f", and {weak:,} are in no more than half." if weak > 1 else "."
    if strong < count and choice.source == "other" and lead.kind != "dated":
        text += " For gene trees that is gene concordance, which can be low though the branch is certain."
    gist = f"{counted(weak, 'branch is', 'branches are')} in no more than half of the trees" * bool(weak)
    gist = gist or counted(count - strong, "branch has", "branches have") + " less than 95% support"
    yield Check("Support", "support", FINE if strong == count else NOTE, text, gist)


def _conflict(choice: Choice) -> Iterator[Check]:
    lead = choice.lead
    if not lead.branches:
        return
    if not (contested := [branch for branch in lead.branches if branch.rival]):
        yield Check(
            "Conflict", "support", FINE, f"No conflicting grouping was found for any branch of the {lead.name}."
        )
        return
    beaten = [branch for branch in contested if branch.rival_support > branch.support + SHARE_ROUNDING]
    worst = max(beaten or contested, key=lambda branch: round(branch.rival_support, 9))
    # Two shares that differ must not look alike.
    share = percent if whole_percent(worst.support) == whole_percent(worst.rival_support) else whole_percent
    text = (
        f"The strongest conflict is at {lead.names.name(worst.taxa)} of the {lead.name}, which is in "
        f"{share(worst.support)} of the {_trees(lead)}. Its rival, "
        f"{lead.names.rival(worst.rival, of=worst.taxa)}, is in {share(worst.rival_support)}."
    )
    if beaten:
        gist = f"{counted(len(beaten), 'branch is', 'branches are')} less common than a conflicting grouping"
        yield Check("Conflict", "support", NOTE, f"{gist}. {text}", gist)
    else:
        level = NOTE if worst.rival_support >= NOTABLE_RIVAL else FINE
        yield Check(
            "Conflict", "support", level, f"No branch is less common than a grouping that conflicts with it. {text}"
        )


def _resolution(mean: Summary, polytomies: Sequence[Polytomy], of_mean: Notes) -> Check:
    said = [words.missing(polytomies), *([words.significance(polytomies)] if polytomies else []), *of_mean.lacking]
    gist = f"the mean has {counted(len(polytomies), 'polytomy', 'polytomies')}" * bool(polytomies)
    if poorly_resolved(mean.tree):
        gist = f"the mean has only {words.resolution(mean.tree)}"
    return Check("Resolution", "polytomies", NOTE if polytomies or of_mean.lacking else FINE, " ".join(said), gist)


def _missing_taxa(choice: Choice, of_mean: Notes) -> Iterator[Check]:
    if (present := choice.lead.sample.present) is None:
        return
    said = [f"{percent(1 - present.mean())} of the taxa are missing from the average tree."]
    if branches := choice.lead.branches:
        fewest = counted(min(branch.decisive for branch in branches), "decisive tree")
        said.append(f"Each branch of the {choice.lead.name} has at least {fewest}, with the taxa to test it.")
    said += (
        ["As for the mean:", *of_mean.evidence] if of_mean.evidence and choice.lead.kind != "mean" else of_mean.evidence
    )
    level = NOTE if of_mean.evidence else FINE
    yield Check("Missing taxa", "missing", level, " ".join(said), "some branches rest on few trees")


def _outliers(study: Study) -> Iterator[Check]:
    if len(study.sample) < FEWEST_TREES:
        return
    spread = study.spread
    count, far = int(spread.outliers.sum()), bool(spread.distances.max() > FAR_OUT * spread.threshold)
    text = "No tree lies unusually far from the mean."
    if count:
        text = f"{counted(count, 'tree lies', 'trees lie')} unusually far from the mean"
        text += (
            ", and may distort its branch lengths. Outliers move the median less."
            if far
            else ", though not extremely far."
        )
    gist = counted(count, "tree is an outlier", "trees are outliers") * far
    text += f" {outliers.misplaced(spread)}"
    moved = {taxon for found in study.partitions for taxon in compress(study.sample.taxa, found.moved)}
    if any(moved.intersection(taxa) for taxa in spread.misplaced):
        text += " A taxon that differs between islands can seem misplaced in all the trees of the smaller one."
    if misplaced := sum(not moved.issuperset(taxa) for taxa in spread.misplaced):
        gist = gist or counted(misplaced, "tree has", "trees have") + " misplaced taxa"
    yield Check("Outliers", "outliers", NOTE if gist else FINE, text, gist)


def _computation(study: Study) -> Iterator[Check]:
    if not (mean := study.centre()).converged:
        text = f"{words.standing(mean)} {words.certificate('mean', mean)}."
        yield Check("Computation", "method", PROBLEM, text, "the computation of the mean stopped short")
