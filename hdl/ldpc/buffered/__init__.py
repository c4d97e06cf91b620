"""The stream encoder that holds a word in RAM, for long codes."""
