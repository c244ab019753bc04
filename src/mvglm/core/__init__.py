"""Arrays only: the reduction of the rows, estimable functions, H, E and their roots."""
