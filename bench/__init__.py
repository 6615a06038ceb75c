"""tgstore's benchmarks. `python -m bench --help` lists them; README.md gives their methods."""
