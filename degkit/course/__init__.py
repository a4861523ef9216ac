"""The course: its chapters, exercises, reports and handouts."""
