collect_ignore = ["b0098a7", "write.py"]  # a release's files, and the script that writes them
