"""From a config file and command-line changes to a checked experiment."""
