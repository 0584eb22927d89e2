"""The methods of Li, Yiu and Mouratidis, "Historical Traffic-Tolerant Paths in Road Networks" (SIGSPATIAL 2014)."""
