"""Pictures of a session: an HTML page that replays its history, and still images."""
