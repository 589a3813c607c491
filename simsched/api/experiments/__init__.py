"""The paper's experiments, written on the public functions. `simsched paper` runs them."""
