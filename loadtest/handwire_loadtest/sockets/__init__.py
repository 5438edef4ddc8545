"""The sockets of a running load test: writing frames, waiting for replies, and imitating a link."""
