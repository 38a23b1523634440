"""One module for each subcommand, with HELP, configure(parser) and run(args)."""
