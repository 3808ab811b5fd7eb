"""Tables: reading them, and writing CSV."""
