"""Rows in blocks, here or on a cluster. Nothing else imports Dask."""
