"""A report on a project's completion time: what ``vrtlib analyze`` prints."""

from vrtlib.report.analysis import analyze
from vrtlib.report.result import Report

__all__ = ["Report", "analyze"]
