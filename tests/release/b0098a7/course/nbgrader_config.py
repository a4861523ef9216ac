c = get_config()

c.CourseDirectory.course_id = "degkit"
c.Execute.timeout = 300  # seconds for one cell; a bootstrap needs more than the usual 30
