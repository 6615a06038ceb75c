"""Writing datasets: `append`, `compact` and `build_dataset`."""
