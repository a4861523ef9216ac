"""Inspections, the reader that makes them from a file, and bundled examples.

The reader is in `reading`, where `assembly` takes a file through these steps:

1. `files` or `workbook` gives its `Grid` of cells, and `table_detection` finds the `Table` under
   its header. `sources` stacks the tables of several sheets or files.
2. `reshape` rearranges the table to a row for each reading. `layout` gives each column its role,
   from what `headers`, `cells`, `evidence` and `unit_columns` make of it.
3. `numerals` and `time_column` parse the cells, to give `Readings`. Those lose their blanks,
   `false_units` and `repeats`, and become `Inspections`, which `censoring` thins.
4. `repairs` marks the renewals, and `screening` names what is doubtful in the histories.
"""
