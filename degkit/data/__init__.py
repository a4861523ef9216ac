"""Inspections, the reader that makes them from a file, and bundled examples.

`assembly` takes a file through these steps:

1. `files` or `workbook` gives its `Grid` of cells, and `finding` the `Table` under its header.
   `sources` stacks the tables of several sheets or files.
2. `shapes` rearranges it to a row for each reading, and `layout` gives each column its role,
   from what `headers`, `cells` and `keys` make of it.
3. `numerals` and `clocks` parse the cells, to give `Readings`. Those lose their blanks and
   `repeats`, and become `Inspections`.
4. `repairs` marks the renewals, and `reversals` names what is doubtful in the histories.
"""
