"""One light module per `varred` command, each with `add_arguments(parser)` and `run(arguments)`."""
