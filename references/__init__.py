"""What the tests and benchmarks compare optbio with. Nothing here imports optbio."""
