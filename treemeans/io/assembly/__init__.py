"""From trees as they were written to a `Sample`."""
