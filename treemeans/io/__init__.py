"""From text to samples, and back."""
