"""A toy claim whose trials have a course to draw."""
