"""A sample from each kind of input: wide, long, summary, chunks and arrays."""
