"""The subcommands of `hepform`. Each module adds its own with `register`."""
