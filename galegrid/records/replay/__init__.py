"""The `records replay` command: a real storm's faults, repaired by the twin's crews."""
