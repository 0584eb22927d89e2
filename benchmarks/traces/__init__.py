"""Map matching of GPS traces, beside fastmm."""
