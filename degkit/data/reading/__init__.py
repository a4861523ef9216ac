"""From a file to a table, its columns and its units."""
