"""Speed, memory and accuracy beside a baseline. Run each as `python -m benchmarks.<name>`."""
