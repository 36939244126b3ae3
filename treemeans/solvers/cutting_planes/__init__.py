"""The methods of Goodwin et al.: Euclidean solvers in one cell, and the walk from cell to cell."""
