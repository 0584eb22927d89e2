"""A national month, end to end, beside the plain way of finding only its fastest times."""
