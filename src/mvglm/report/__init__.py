"""Tables to text, HTML and LaTeX."""

from mvglm.report.analysis import Analysis, Displayed
from mvglm.report.summary import Section, Summary

__all__ = ["Analysis", "Displayed", "Section", "Summary"]
