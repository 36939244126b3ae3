"""The certified solvers: Newton's method on one face, and a test of the faces around it."""
