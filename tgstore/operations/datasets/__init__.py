"""Writing datasets: `append`, `delete`, `compact` and `build_dataset`."""
