"""Gene families with a known history."""
