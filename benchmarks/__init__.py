"""Scripts that measure what the manual reports. Run one as ``python -m benchmarks.<name>``."""
