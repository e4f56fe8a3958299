"""Many recordings: settings, the loop over them, and the output folder."""
