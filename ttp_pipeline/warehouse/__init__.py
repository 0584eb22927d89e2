"""The results on disk: their layout, their columns, and the views over them."""
