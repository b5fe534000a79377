"""The benchmarks. Every target is a ratio within one run, or a known answer."""
