"""The subcommands of `spinleap`. Each has `add_arguments(parser)`, and `main(arguments)` gives its exit code."""
