"""The numbers behind each plot. Importing any module here loads matplotlib, so only a plot call does."""
