"""Geodesics in tree space, or in any orthant space, and the dual problem at a polytomy."""
