"""Reports: a papermill template, run on a user's data, as a page, a notebook and JSON."""

from typing import TYPE_CHECKING

from degkit._imports import on_first_use

__all__ = ["Batch", "Report", "ReportError", "make_report", "make_reports"]

if TYPE_CHECKING:
    from degkit.reports.batch import Batch, make_reports
    from degkit.reports.kernel import ReportError
    from degkit.reports.single import Report, make_report
else:  # the command starts a report's kernel before it loads the rest
    _HOMES = {
        "Batch": "reports.batch",
        "Report": "reports.single",
        "ReportError": "reports.kernel",
        "make_report": "reports.single",
        "make_reports": "reports.batch",
    }
    __getattr__ = on_first_use(__name__, _HOMES)
