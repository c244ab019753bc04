"""Frames and formulas to checked columns, terms, cells and the within-subject layout."""
