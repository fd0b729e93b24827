"""Files of samples: reading them as they come, and writing them whole."""
