"""Assignments for nbgrader, in which each student analyses an inspection file of their own.

`design` says what an assignment is, and `chapters`, `practice` and `capstone` define them, on
the simulated fleets of `cases`. `keys` works one out for a student, and `folder` writes the
course, with a notebook from `notebook`. That notebook imports only `task` and `marking`.
"""

from degkit.course.assignments.task import open_task

__all__ = ["open_task"]
