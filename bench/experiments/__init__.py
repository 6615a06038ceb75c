"""One module for each experiment, each with `run(settings, report)`."""
