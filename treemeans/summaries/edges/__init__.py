"""What a sample says of the edges of a tree."""
