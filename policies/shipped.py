"""Trained models that come with simsched."""

from pathlib import Path

from simsched.learning.model.file import load_model

# Remade by benchmarks/train_jobshop_apprentice.py.
jobshop_apprentice = load_model(Path(__file__).with_name("jobshop-apprentice.json"))
