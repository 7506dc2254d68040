"""Speed and memory beside the fastest peers. docs/performance.md gives the method."""
