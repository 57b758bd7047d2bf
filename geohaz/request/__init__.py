"""From a call's options to the parsed objects that each later stage gets."""
