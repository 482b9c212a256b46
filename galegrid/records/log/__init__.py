"""Reading an outage log: its columns, times and filters, and the events that it holds."""
