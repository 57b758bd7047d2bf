"""The command line. It only parses options, calls the public functions and prints."""
