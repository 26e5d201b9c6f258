"""The scenario file: its schema, its expressions, and the bundled examples."""
