"""Conflation against known truth, beside leuvenmapmatching and plain snap-and-route."""
