"""The study: its schema, its TOML file, and the built-in studies."""
