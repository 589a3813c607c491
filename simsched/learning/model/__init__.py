"""What a trained model is made of, its file, and its predictions."""
