"""From bytes to the text of each tree, for any format."""
