"""What anyone may read, and what a subscriber reads sooner. None of it ties a firm to a price."""
