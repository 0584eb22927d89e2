"""The speed and the test error of the solver's methods. Run `python -m benchmarks.solver`."""
