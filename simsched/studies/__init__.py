"""What is done with many episodes: recording, comparing, correcting and optimising."""
