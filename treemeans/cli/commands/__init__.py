"""The commands."""

# Each as "module:function", under its heading in the help. Only the module of the one that is run is loaded.
COMMANDS = {
    "Start here": ["info:info", "pictures:report", "pictures:plot"],
    "Summaries, which give one tree for the sample": [
        "consensus:consensus",
        "centres:mean",
        "centres:median",
        "centres:circumcenter",
        "annotate:annotate",
    ],
    "The sample's shape, and whether one tree can stand for it": [
        "diagnose:diagnose",
        "islands:islands",
        "rogues:rogues",
        "statistics:outliers",
        "topologies:topologies",
        "statistics:compare",
    ],
    "Geometry of tree space": [
        "distance:distance",
        "geodesic:geodesic",
        "check:check",
        "statistics:stickiness",
        "experiment:experiment",
    ],
    "Set-up": ["compile:compile"],
}
