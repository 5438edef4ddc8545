"""A world owns a scene's objects and the hands among them. It has no clock, no sockets and no threads."""
