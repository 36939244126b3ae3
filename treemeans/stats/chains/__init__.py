"""MCMC runs: burn-in, effective sample sizes, and whether they agree."""
