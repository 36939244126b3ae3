"""Islands: groups of trees that differ in several splits at once, with few trees in between."""
