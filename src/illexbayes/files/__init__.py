"""What is kept on disk: posterior.nc, and folders of results."""
