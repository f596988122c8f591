"""What callers pass, checked: containers, samples and options."""
