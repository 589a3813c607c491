"""The paper's learners."""
