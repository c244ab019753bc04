"""One module per analysis: choose L and M, and label the answer."""
