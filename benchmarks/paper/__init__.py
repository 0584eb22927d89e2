"""The paper's experiment (its Section 4), on any studies."""
