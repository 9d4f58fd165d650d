"""Allan variance and the noise models fitted to it."""
