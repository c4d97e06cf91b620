"""The commands, the output folder and its evidence. There is no mathematics here."""
