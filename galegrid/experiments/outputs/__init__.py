"""The tables, maps and statistics that commands derive from their trials."""
