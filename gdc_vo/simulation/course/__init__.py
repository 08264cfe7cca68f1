"""A wheeled robot's drive through a rendered building, with all that its sensors report."""
