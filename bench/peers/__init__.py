"""What users would pick instead of tgstore, each behind the methods of `bench.queries`."""
