"""Speed, memory and quality, measured beside peers and published figures."""
