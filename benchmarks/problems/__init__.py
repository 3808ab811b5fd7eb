"""The data, and objectives that trust no solver. Every peer can import `tasks`."""
