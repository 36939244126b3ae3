"""Ages and dates for the nodes of a tree."""
