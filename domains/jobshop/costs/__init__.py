"""What the engines minimise: objectives, habits and stability, all written as cost terms."""
