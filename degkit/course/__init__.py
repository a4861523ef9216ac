"""The course: its chapters, exercises, assignments and handouts."""
