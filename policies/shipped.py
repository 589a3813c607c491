"""Trained models that come with simsched."""

from pathlib import Path

from simsched.learning.model.file import load_model

# docs/improving.md says how it was made.
jobshop_apprentice = load_model(Path(__file__).with_name("jobshop-apprentice.json"))
