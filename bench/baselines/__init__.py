"""The paper's two baselines, EdgeLog and CET, behind the methods of `bench.queries`."""
