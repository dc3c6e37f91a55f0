"""Running the course: nbgrader glue for instructors, and the few tools that students use."""
