"""The trees that stand out, and what is wrong with them."""
