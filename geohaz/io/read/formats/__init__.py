"""Text, tables and vector layers in any of the usual formats, whatever they hold."""
