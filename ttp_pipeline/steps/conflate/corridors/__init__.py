"""Corridors matched to the whole map. They leave the network as it is, so that adding one changes no pair's paths."""
