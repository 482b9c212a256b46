"""The `records recovery` command: a survival model of what lengthens recovery."""
