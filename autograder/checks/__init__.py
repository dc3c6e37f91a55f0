"""The six checks and their statistics. Nothing in this package knows a particular exercise."""
