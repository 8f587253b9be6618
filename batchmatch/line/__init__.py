"""What a line with unreliable machines and finite buffers delivers."""
