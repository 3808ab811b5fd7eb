"""What is measured. Each module is a page of docs/measurements, and has a `SUITE`."""
