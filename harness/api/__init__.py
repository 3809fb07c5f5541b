"""What Python users call: the functions, their results, the notebook views and the Gymnasium environment."""
