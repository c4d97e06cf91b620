"""One stimulus and one scoreboard for each core, whatever simulator runs them."""
