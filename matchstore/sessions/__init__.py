"""Where the engine meets storage: writing, reading, recovering and reshaping a session."""
