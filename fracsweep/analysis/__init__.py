"""Errors, goodness of fit, ensemble statistics and fitted orders of convergence."""
