"""Colours that readers with any common colour blindness can tell apart: those of Okabe and Ito."""

BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
VERMILION = "#d55e00"
BROWN = "#742e17"
INK = "#222222"
GREY = "#767676"
# For the small print under a picture.
NOTE = "#555555"
FAINT = "#d9d9d9"

# For groups, such as files or methods, in this order.
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK)

# The colour and marker of each centre. Shapes differ too, so that a print in grey loses nothing.
CENTRES = {
    "mean": (VERMILION, "*"),
    "median": (GREEN, "D"),
    "circumcenter": (PURPLE, "s"),
    "majority": (INK, "^"),
}

# For what has no value, in a picture that is coloured by one.
SILVER = "#b4b4b4"
# For the states of a trait. Each one after the series was chosen to be as unlike those before it as it could be, to
# readers who lack any one kind of cone.
STATES = (
    *SERIES,
    *("#2e2ea2", "#e8d174", BROWN, "#8b8bff", "#d10046", "#2ee8a2", "#8b2e8b"),
    *("#8bb974", "#ffb9e8", "#467446", "#5d2e5d", "#d17446", "#a22e5d"),
)
