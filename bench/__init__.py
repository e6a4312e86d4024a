"""The benchmark: one bounded run on loopback. See docs/performance.md."""
