"""Tables to text, HTML, LaTeX, Markdown, CSV, Word and APA style."""

from mvglm.report.analysis import Analysis, Displayed
from mvglm.report.page import Section
from mvglm.report.summary import Summary

__all__ = ["Analysis", "Displayed", "Section", "Summary"]
