"""The paper's definitions, kept apart from the solver so that a bug cannot cancel itself."""
