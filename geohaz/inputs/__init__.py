"""The options that users give, and the parsing of what they type. Nothing here reads a file."""
