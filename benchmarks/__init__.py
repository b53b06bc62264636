"""The benchmarks that `make bench` runs. Each speed is a ratio of two things timed in one run."""
