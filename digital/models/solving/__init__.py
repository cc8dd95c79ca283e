"""The response of a model to given parameters and inputs."""
