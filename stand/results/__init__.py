"""What an analysis returns, where it is written, and how it traces to its inputs."""
