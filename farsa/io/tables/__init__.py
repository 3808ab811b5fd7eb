"""Tables, from text, workbooks and typed columns.

Each reader finds its `Columns` and hands the cells to a `Collector`, which makes a `Table`.
`prepare` then deals with missing cells, and turns text into indicators.
"""
