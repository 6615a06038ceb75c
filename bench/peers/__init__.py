"""What users would pick instead of tgstore, each answering the queries of `bench.queries`."""
