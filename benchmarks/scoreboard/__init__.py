"""One table of every recording, hazard and drive, with every set of sensors and each fault."""
