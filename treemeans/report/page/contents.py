"""All that the page says and shows, and its filling into the templates."""

from dataclasses import replace
from functools import partial
from typing import Any

import jinja2

import treemeans as tm
from treemeans.parallel import workers
from treemeans.plot.kinds import KINDS
from treemeans.plot.options import PlotOptions
from treemeans.report import branches, diagnosis, outliers, rogues, words
from treemeans.report.dates import ages_in_words, undated_note
from treemeans.report.gaps import caveats, notes
from treemeans.report.page import pictures, tables
from treemeans.report.page.call import Call
from treemeans.report.page.checks import cautions_of, checks, verdict, why_this_tree
from treemeans.report.page.choice import Choice, Summary, choose
from treemeans.report.page.inline import template, viewer_script
from treemeans.report.page.steps import left_out, steps
from treemeans.report.page.traits import TraitRow, summed_up
from treemeans.report.quartets import quartets_in_words, undecided_edges, undecided_in_words
from treemeans.stats.study import Study
from treemeans.trees.names import listing, printable
from treemeans.trees.origins import has_lengths, origins_of
from treemeans.trees.sample import Sample, altered
from treemeans.trees.weights import shares_of
from treemeans.wording import counted

LISTED_SPLITS = 5
# The tree is drawn in the colours of so many traits, and so many divisions into islands get their tables.
MOST_COLOURED, MOST_DIVISIONS = 2, 10
_SUPPORT_MEANS = {
    "posterior": "its posterior probability",
    "runs": "in MCMC runs, its posterior probability",
    "bootstraps": "its bootstrap support",
    "other": "in gene trees, its gene concordance factor",
}


def contents(given: Study, options: PlotOptions, call: Call) -> dict[str, Any]:
    """What the templates read, but for the warnings, which are known only once this is done."""
    # Whatever annotates a tree would sum up the traits again, which can take longer than all the rest.
    study = Study(altered(given.sample, traits=None), given.space, given.solving)
    study.solved, sample = given.solved, study.sample
    choice, traits = _with_traits(choose(study, options), given.sample)
    colours = [row.column for row in traits if row.column and row.column != options.colour_by][:MOST_COLOURED]
    coloured = [
        replace(choice.lead, kind=f"trait{number}", options=replace(choice.lead.options, colour_by=name, pies=False))
        for number, name in enumerate(colours, 1)
    ]
    root: dict[str, Any] = {"outgroup": options.outgroup, "midpoint": options.midpoint}
    newicks = {one.name: one.newick for one in choice.opening if one.kind in ("dated", "quartet")}
    newicks |= {name: tree.newick(support=sample, **root) for name, tree in study.summaries.items()}
    found = {"spread": study.spread, "polytomies": study.stickiness(LISTED_SPLITS).polytomies, "runs": study.diagnosis}
    divisions = [tables.division(one, sample, choice.lead) for one in study.partitions[:MOST_DIVISIONS]]
    said = cautions_of(study, choice)
    drawn = pictures.draw_all(study, given, choice, coloured)
    kinds = {name: kind.description for name, kind in KINDS.items()}
    kinds |= {one.picture: f"the {one.name}" for one in (*choice.opening, *coloured) if one.kind != "mean"}
    kinds |= {"chains": "the traces, autocorrelations and split frequencies", "islands": "the mean of each island"}
    return found | {
        "study": study,
        "sample": sample,
        "call": call,
        "choice": choice,
        "cautions": said,
        "why": why_this_tree(choice),
        "quartets": _of_quartets(choice, study),
        "steps": steps(study, choice, said, call, next(iter(colours), None)),
        "left_out": left_out(study, call, drawn, len(study.partitions) - len(divisions)),
        "sections": _sections(study, choice, bool(traits), "geodesic" in drawn),
        "sources": listing([label for label in origins_of(sample, len(sample)).run_labels() if label], 4),
        "gaps": not study.complete,
        "has_lengths": has_lengths(sample),
        "meaning_of_support": _SUPPORT_MEANS[choice.source],
        "undated": undated_note(sample, "their mean", of_the_mean=True),
        "traits": traits,
        "coloured": coloured,
        "most_islands": pictures.MOST_ISLANDS,
        "divisions": divisions,
        "of_mean": notes(sample, study.centre(), "The mean"),
        "of_median": [] if study.complete else list(caveats(sample, study.centre("median"))),
        "boundary": _boundary(study),
        "bootstrap": study.bootstrap(options.bootstrap) if options.bootstrap else None,
        "newicks": newicks,
        "pictures": drawn,
        "kinds": kinds,
        "viewer": viewer_script() if any(picture.opening for picture in drawn.values()) else None,
    }


def rendered(found: dict[str, Any], warnings: list[str]) -> bytes:
    """The page of some `contents`."""
    choice = found["choice"]
    checked = checks(found["study"], choice, found["cautions"], found["of_mean"], found["polytomies"], warnings)
    # Without a dated tree to point to, that the mean lacks the sample's ages is a warning.
    warnings = found["undated"] * ("dated" not in choice.summaries) + warnings
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=_shown,
        # For a template that is filled once, this costs more than it saves.
        optimized=False,
    )
    page = environment.get_template("report.html").render(
        found,
        checks=checked,
        verdict=verdict(checked),
        warnings=warnings,
        placed=[],
        style=template("style.css"),
        version=tm.__version__,
        ages_in_words=partial(ages_in_words, pruned=any(map(found["call"].has, ("drop", "keep")))),
        branches=branches,
        counted=counted,
        diagnosis=diagnosis,
        listing=listing,
        outliers=outliers,
        rogues=rogues,
        tables=tables,
        words=words,
    )
    return page.encode()


def _shown(value: Any) -> Any:
    """A value as the page shows it. What the template made itself is markup already."""
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _with_traits(choice: Choice, sample: Sample) -> tuple[Choice, list[TraitRow]]:
    """The first tree gets the sample's traits. So do the others, if they are to be coloured."""
    summaries: dict[str, Summary] = {}
    rows: list[list[TraitRow]] = []
    for kind, one in choice.summaries.items():
        tree, own = summed_up(one.tree, sample) if one is choice.lead or one.options.colour_by else (one.tree, [])
        summaries[kind] = replace(one, tree=tree)
        rows.append(own)
    return replace(choice, opening=[summaries[one.kind] for one in choice.opening], mean=summaries["mean"]), rows[0]


def _of_quartets(choice: Choice, study: Study) -> list[str]:
    if not (found := choice.summaries.get("quartet")):
        return []
    from treemeans.solvers.quartets.score import in_trees, quartet_score

    score = quartet_score(found.tree, study.sample, in_trees(shares_of(study.sample)), workers.count(study.threads))
    said = quartets_in_words(found.tree, score, bool(found.options.outgroup or found.options.midpoint))
    return [*said, f"But {undecided_in_words(found.tree)}."] if undecided_edges(found.tree) else said


def _boundary(study: Study) -> list[str]:
    """The trees that hold the circumcenter as the tables name them, if their places in the sample do not do that."""
    origins = origins_of(study.sample, len(study.sample))
    rows = study.centre("circumcenter").boundary or () if study.complete else ()
    return [] if all(origins.numbers[row] == row + 1 for row in rows) else [origins.label(row) for row in rows]


def _sections(study: Study, choice: Choice, traits: bool, geodesic: bool) -> dict[str, str]:
    """The title of each section that follows the opening, if the page has it."""
    several, runs = len(study.sample) > 1, study.diagnosis
    titles = {
        "traits": traits and "Traits",
        "support": several and "Support and conflict",
        "chains": runs and ("MCMC run" if len(runs.runs) == 1 else "MCMC runs"),
        "islands": study.partitions and "Islands",
        "rogues": several and study.rogues.rogues and "Rogue taxa",
        "missing": not study.complete and "Missing taxa",
        "mean": all(one.kind != "mean" for one in choice.opening) and "The mean",
        "polytomies": "Polytomies",
        "outliers": "Spread and outliers",
        "centres": "Other summaries",
        "space": geodesic and "Tree space",
        "newick": "Newick",
        "method": "How this was made",
    }
    return {name: title for name, title in titles.items() if isinstance(title, str)}
