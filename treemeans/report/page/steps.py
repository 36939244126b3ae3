"""What to do next, as commands with the user's own files and flags."""

from collections.abc import Container, Iterator
from typing import NamedTuple

from treemeans.plot.budget import trees_differ
from treemeans.plot.options import OF_TIME
from treemeans.report import diagnosis
from treemeans.report.cautions import Cautions
from treemeans.report.page.call import Call
from treemeans.report.page.checks import islands_spoil
from treemeans.report.page.choice import Choice, Summary
from treemeans.stats.study import Study
from treemeans.trees.names import name_key
from treemeans.trees.origins import has_lengths
from treemeans.wording import counted

ALL_GROUPS = ("solving", "rooting", "plotting", "resampling")
# So many islands get a command each.
MOST_ISLANDS = 3
_WRITTEN_BY = {
    "mean": ("mean",),
    "dated": ("mean",),
    "majority": ("consensus",),
    "quartet": ("consensus", "--method", "quartet"),
}


class Step(NamedTuple):
    """Advice, and the commands that follow it."""

    text: str
    commands: list[str]


def steps(study: Study, choice: Choice, said: Cautions, call: Call, trait: str | None) -> list[Step]:
    """What spoils the tree comes before writing it, and what is milder after. A figure is coloured by the `trait`."""
    islands, rogues = list(_of_islands(study, choice, call)), list(_of_rogues(study, choice, call))
    # The quartet tree weighs each quartet by itself, so a rogue does not hide the clades of other taxa from it.
    spoiling = bool(said.rogues) and choice.lead.kind != "quartet"
    first = [*_of_runs(study, choice, call), *islands * islands_spoil(study, said), *rogues * spoiling]
    milder = [step for step in (*rogues, *islands) if step not in first]
    return [*first, *_of_the_tree(study, choice, call, trait), *milder, *_of_outliers(study, call)]


def _again(call: Call, stem: str, *words: str, without: tuple[str, ...] = ()) -> str:
    return call.command("report", *words, "-o", call.free(stem, ".html"), also=ALL_GROUPS, without=without)


def _of_runs(study: Study, choice: Choice, call: Call) -> Iterator[Step]:
    diagnose = call.command("diagnose", without=["traits"])
    if choice.source == "runs":
        yield Step("If the files are MCMC runs, check that they have converged.", [diagnose])
    if not (runs := study.diagnosis) or not runs.reasons:
        return
    if burnin := diagnosis.advised_burnin(runs):
        again = _again(call, "report-burnin", "--burnin", burnin, without=("burnin",))
        yield Step("Discard the burn-in that the runs need, and look again.", [again])
    else:
        yield Step(f"{diagnosis.remedy(runs)} Then check again.".lstrip(), [diagnose])


def _summing_up(summary: Summary, call: Call, name: str, *words: str, drawn: bool = False) -> str:
    """A command that makes a tree as the page made `summary`."""
    also = ["solving", "rooting", *(["plotting"] if drawn else ["dated", "offset", "youngest"])]
    also += ["resampling"] * (name == "mean" and summary.kind == "mean")
    if summary.kind != "dated":
        return call.command(name, *words, also=also, without=("dated", *OF_TIME))
    without = ("dated", "outgroup", "midpoint", "lengthen", "length_unit")
    return call.command(name, "--dated", *words, also=also, without=without)


def writing(summary: Summary, call: Call, *more: str) -> str:
    """The command that writes a summary, its table of branches and its picture."""
    name, *words = _WRITTEN_BY[summary.kind]
    for flag, suffix in (("-o", ".nex"), ("--edges", ".tsv"), ("--plot", ".pdf")):
        words += [flag, call.free(summary.kind, suffix)]
    return _summing_up(summary, call, name, *words, *more, drawn=True)


def _of_islands(study: Study, choice: Choice, call: Call) -> Iterator[Step]:
    if study.partitions:
        count = len(study.partitions[0].shares)
        like = choice.summaries.get("dated", choice.mean)
        commands = [
            _summing_up(like, call, "islands", "--island", str(number), "-o", call.free(f"island{number}", ".nex"))
            for number in range(1, min(count, MOST_ISLANDS) + 1)
        ]
        more = f" (and so on, up to --island {count})" * (count > MOST_ISLANDS)
        yield Step(f"Write a tree for each island, and present them side by side{more}.", commands)


def _of_the_tree(study: Study, choice: Choice, call: Call, trait: str | None) -> Iterator[Step]:
    lead, more = choice.lead, list[str]()
    if trait and not call.has("colour_by"):
        more = ["--colour-by", trait]
    elif lead.kind == "quartet" and not call.has("pies"):
        more = ["--pies"]
    text = f"Write the {lead.name} as NEXUS, which FigTree opens, with a table of its branches and a figure."
    yield Step(text, [writing(lead, call, *more)])
    if choice.quartets == "costly":
        command = _summing_up(choice.mean, call, *_WRITTEN_BY["quartet"], "-o", call.free("quartet", ".nex"))
        yield Step("If these are gene trees, estimate the species tree. That would take long for this page.", [command])
    if choice.source in ("posterior", "runs") and len(lead.tree.lengths) < lead.tree.possible_edges:
        command = _summing_up(lead, call, "consensus", "--method", "hipstr", "-o", call.free("hipstr", ".nex"))
        text = (
            "If you need a fully resolved tree, as from TreeAnnotator, take this. The branches that it adds are weak."
        )
        yield Step(text, [command])
    if choice.source == "bootstraps" or (choice.source == "other" and not has_lengths(study.sample)):
        command = call.command("annotate", "-o", call.free("annotated", ".nex"), also=["rooting"], first="BEST_TREE")
        yield Step("To put their support on a tree of your own, give its file in place of BEST_TREE.", [command])


def _of_rogues(study: Study, choice: Choice, call: Call) -> Iterator[Step]:
    if len(study.sample) > 1 and study.rogues.rogues:
        file, outgroup = call.free("rogues", ".txt"), choice.mean.options.outgroup or ()
        named = {name_key(name) for name in ([outgroup] if isinstance(outgroup, str) else outgroup)}
        without = ("outgroup",) if named & set(map(name_key, study.rogues.taxa)) else ()
        commands = [
            call.command("rogues", "-o", file, without=["traits"]),
            _again(call, "report-no-rogues", "--drop", file, without=without),
        ]
        yield Step("Save the list of rogues, and see the tree without them.", commands)


def _of_outliers(study: Study, call: Call) -> Iterator[Step]:
    if len(study.sample) > 1 and (study.spread.outliers.any() or any(study.spread.misplaced)):
        command = call.command("outliers", "-o", call.free("outliers", ".tsv"), also=["solving"], without=["traits"])
        yield Step("List each tree's distance from the mean, and what is odd about it.", [command])


def left_out(study: Study, call: Call, drawn: Container[str], more_divisions: int) -> list[Step]:
    """What the page cut short or did not draw, each with the command that gives it."""

    def plot(kind: str) -> list[str]:
        return [call.command("plot", "-o", call.free(kind, ".pdf"), also=["solving"], without=["traits"], first=kind)]

    found = []
    if study.complete and trees_differ(study):
        which = "in full" if "stickiness" in drawn else "which would take long on these trees"
        found.append(Step(f"The experiments on how stable each summary is, {which}:", plot("stickiness")))
        if "convergence" not in drawn:
            found.append(Step("The comparison with the algorithms of other programs:", plot("convergence")))
    if more_divisions:
        command = call.command("islands", also=["solving", "rooting"], without=["traits"])
        found.append(Step(f"{counted(more_divisions, 'more division')} into islands:", [command]))
    return found
