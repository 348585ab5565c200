"""The order book as a pure state machine: timestamped inputs in, events out. No clock, I/O or floats."""
