"""Reports: a papermill template, run on a user's data, as a page, a notebook and JSON."""

from degkit.course.reports.batch import Batch, make_reports
from degkit.course.reports.kernel import ReportError
from degkit.course.reports.single import Report, make_report

__all__ = ["Batch", "Report", "ReportError", "make_report", "make_reports"]
